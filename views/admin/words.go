package admin

import (
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/fold"
	"vestibule/models/people"
	"vestibule/models/registration"
	"vestibule/views/ui"
)

// PathOf is the address of a person's page.
func PathOf(person uuid.UUID) string { return "/admin/people/" + person.String() }

func pathAt(person uuid.UUID, page string, organization uuid.UUID) string {
	return PathOf(person) + "/" + page + "?organization=" + organization.String()
}

// Frame is for any page under /admin. title is a message ID.
func Frame(ctx context.Context, title, back string) ui.Frame {
	return ui.Frame{Title: ui.T(ctx, title), Back: back, Wide: true, Styles: []string{"admin.css"}}
}

// FrameAbout is Frame for a task that concerns one person, who stays in view.
func FrameAbout(ctx context.Context, p registration.Profile, title string) ui.Frame {
	frame := Frame(ctx, title, PathOf(p.ID))
	frame.Banner = banner(p)
	return frame
}

func roleName(ctx context.Context, role people.Role) string { return ui.T(ctx, "role."+string(role)) }

func roleNames(ctx context.Context, roles []people.Role) string {
	return joined(roles, func(role people.Role) string { return roleName(ctx, role) })
}

// Permits says what a role lets its holder do.
func Permits(ctx context.Context, role people.Role) string { return ui.T(ctx, "permits."+string(role)) }

func roleOptions(ctx context.Context, roles []people.Role) (options []ui.Option) {
	for _, role := range roles {
		options = append(options, ui.Option{Value: string(role), Label: roleName(ctx, role), Hint: Permits(ctx, role)})
	}
	return options
}

// CollegeName is the profession that a college governs.
func CollegeName(ctx context.Context, college people.College) string {
	return ui.T(ctx, "detail.licence."+string(college))
}

// CollegeOptions lists the colleges in the reader's alphabetical order.
func CollegeOptions(ctx context.Context) (options []ui.Option) {
	for _, college := range people.Colleges() {
		options = append(options, ui.Option{Value: string(college), Label: CollegeName(ctx, college)})
	}
	slices.SortFunc(options, func(a, b ui.Option) int { return strings.Compare(fold.Key(a.Label), fold.Key(b.Label)) })
	return options
}

// Designations is professions and licence numbers in words.
func Designations(ctx context.Context, held people.Designations) string {
	return joined(held, func(d people.Designation) string { return CollegeName(ctx, d.College) + " " + d.Licence })
}

func joined[T any](items []T, say func(T) string) string {
	var words []string
	for _, item := range items {
		words = append(words, say(item))
	}
	return strings.Join(words, ", ")
}
