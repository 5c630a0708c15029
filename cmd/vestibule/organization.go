package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"vestibule/models/people"
)

var errNotInitialized = errors.New(`there is no organization yet: run "vestibule init" first`)

// organizationNamed finds the organization that a flag names by its domain, or without one the only one.
func organizationNamed(ctx context.Context, directory *people.Directory, flag, domain string) (people.Organization, error) {
	all, err := directory.Organizations(ctx)
	if err != nil {
		return people.Organization{}, err
	}
	var domains []string
	for _, organization := range all {
		if strings.EqualFold(organization.Domain, domain) || domain == "" && len(all) == 1 {
			return organization, nil
		}
		domains = append(domains, organization.Domain)
	}
	if len(all) == 0 {
		return people.Organization{}, errNotInitialized
	}
	return people.Organization{}, fmt.Errorf("%s must be one of: %s", flag, strings.Join(domains, ", "))
}
