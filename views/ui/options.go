package ui

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"vestibule/models/people"
)

// Option is one answer to choose. Label and Hint are already translated.
type Option struct {
	Value, Label, Hint string
}

// Group is options under a heading.
type Group struct {
	Label   string
	Options []Option
}

// Options labels each value with the message whose ID is family followed by the value.
func Options[V ~string](ctx context.Context, family string, values ...V) []Option {
	options := make([]Option, len(values))
	for i, value := range values {
		options[i] = Option{Value: string(value), Label: T(ctx, family+string(value))}
	}
	return options
}

// Organizations offers each of them by name.
func Organizations(all []people.Organization) (options []Option) {
	for _, organization := range all {
		options = append(options, Option{Value: organization.ID.String(), Label: organization.Name})
	}
	return options
}

// Employers offers, once each, the organizations at which someone holds any of the roles.
func Employers(posts people.Posts, roles ...people.Role) (options []Option) {
	for _, post := range posts {
		option := Option{Value: post.OrganizationID.String(), Label: post.OrganizationName}
		if slices.Contains(roles, post.Role) && !slices.Contains(options, option) {
			options = append(options, option)
		}
	}
	return options
}

// Tick is the Value of a Checkbox that starts ticked, or does not.
func Tick(ticked bool) string {
	if ticked {
		return "yes"
	}
	return ""
}

// Ticked is the Value of Checkboxes that start with these ticked.
func Ticked[V any](values []V) string { return strings.Trim(fmt.Sprint(values), "[]") }
