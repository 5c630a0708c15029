package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"vestibule/models"
	"vestibule/models/fhir/remote"
	"vestibule/models/livechart"
	"vestibule/models/people"
)

// fhirFlags name the server that holds an organization's records.
type fhirFlags struct {
	URL          string        `name:"fhir-url" placeholder:"URL" help:"Read records from this FHIR R4 server, in place of imported ones."`
	MRNSystem    string        `name:"fhir-mrn-system" placeholder:"URI" help:"The system of the identifier that holds a Patient's MRN."`
	Token        string        `name:"fhir-token" help:"A bearer token. Give this or --fhir-client-id."`
	ClientID     string        `name:"fhir-client-id" placeholder:"ID" help:"The client ID for SMART Backend Services."`
	Key          string        `name:"fhir-key" placeholder:"FILE" help:"That client's private key in PEM: P-384 or RSA."`
	KeyID        string        `name:"fhir-key-id" placeholder:"KID" help:"The ID under which its public key is registered."`
	TokenURL     string        `name:"fhir-token-url" placeholder:"URL" help:"The token endpoint (default: the one that the server names, if it is on the same host)."`
	Scope        string        `name:"fhir-scope" help:"The scopes to ask for (default: system/TYPE.read for each type that is read)."`
	CA           string        `name:"fhir-ca" placeholder:"FILE" help:"Trust only this authority for the server's certificate."`
	Types        []string      `name:"fhir-types" placeholder:"TYPE" help:"The resource types to search, if the server lacks some."`
	Timeout      time.Duration `name:"fhir-timeout" default:"20s" help:"How long one page waits for the server."`
	Organization string        `name:"fhir-organization" placeholder:"DOMAIN" help:"Whose records it holds, when there are several organizations."`
}

// longestFHIRTimeout leaves a request time to say that the server is down.
const longestFHIRTimeout = 50 * time.Second

func (f fhirFlags) server(base *models.Base) (*livechart.Server, error) {
	switch {
	case f.URL == "" && f.MRNSystem+f.Token+f.ClientID != "":
		return nil, errors.New("the other --fhir settings need --fhir-url")
	case f.URL == "":
		return nil, nil
	case f.MRNSystem == "":
		return nil, errors.New("--fhir-url needs --fhir-mrn-system, so that no other system's number is taken for an MRN")
	case f.Timeout <= 0 || f.Timeout > longestFHIRTimeout:
		return nil, fmt.Errorf("--fhir-timeout must be more than 0 and at most %s", longestFHIRTimeout)
	}
	types, err := f.types()
	if err != nil {
		return nil, err
	}
	credentials, err := f.credentials(types)
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost, transport.MaxConnsPerHost = 16, 64
	if f.CA != "" {
		transport.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12}
		if transport.TLSClientConfig.RootCAs, err = authoritiesIn("--fhir-ca", f.CA); err != nil {
			return nil, err
		}
	}
	client, err := remote.New(f.URL, credentials, transport, base.Clock)
	if err != nil {
		return nil, fmt.Errorf("--fhir-url: %w", err)
	}
	organization, err := organizationNamed(context.Background(), &people.Directory{DB: base.DB}, "--fhir-organization", f.Organization)
	return &livechart.Server{Client: client, Organization: organization.ID, MRNSystem: f.MRNSystem, Types: types, Timeout: f.Timeout}, err
}

func (f fhirFlags) types() ([]string, error) {
	for _, name := range f.Types {
		if !slices.Contains(livechart.Types(), name) {
			return nil, fmt.Errorf("--fhir-types: %q is not one of %s", name, strings.Join(livechart.Types(), ", "))
		}
	}
	return slices.DeleteFunc(livechart.Types(), func(name string) bool { return len(f.Types) > 0 && !slices.Contains(f.Types, name) }), nil
}

func (f fhirFlags) credentials(types []string) (remote.Credentials, error) {
	switch {
	case (f.Token == "") == (f.ClientID == ""):
		return nil, errors.New("--fhir-url needs either --fhir-token or --fhir-client-id")
	case f.Token != "":
		return remote.Bearer(strings.TrimSpace(f.Token)), nil
	case f.Key == "" || f.KeyID == "":
		return nil, errors.New("--fhir-client-id needs --fhir-key and --fhir-key-id")
	}
	key, err := os.ReadFile(f.Key)
	if err != nil {
		return nil, fmt.Errorf("--fhir-key: %w", err)
	}
	if f.Scope == "" {
		read := slices.Concat([]string{"Patient", "Binary"}, types, livechart.NamedTypes())
		f.Scope = "system/" + strings.Join(read, ".read system/") + ".read"
	}
	backend, err := remote.NewBackend(remote.Registration{ClientID: f.ClientID, KeyID: f.KeyID, Scope: f.Scope, TokenURL: f.TokenURL, Key: key})
	if err != nil {
		return nil, fmt.Errorf("--fhir-key or --fhir-token-url: %w", err)
	}
	return backend, nil
}
