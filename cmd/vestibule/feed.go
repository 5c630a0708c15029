package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"vestibule/models"
	"vestibule/models/people"
)

// feedFlags connect a hospital's systems.
type feedFlags struct {
	HL7  hl7Flags  `embed:""`
	FHIR fhirFlags `embed:""`
}

func (f feedFlags) configure(base *models.Base) (err error) {
	base.RecordServer, err = f.FHIR.server(base)
	return err
}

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

// authoritiesIn reads the certificates in the file that a flag names.
func authoritiesIn(flag, path string) (*x509.CertPool, error) {
	content, err := os.ReadFile(path) //nolint:gosec // The operator names the file.
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(content) {
		return nil, fmt.Errorf("%s: %s holds no certificate in PEM", flag, path)
	}
	return pool, nil
}
