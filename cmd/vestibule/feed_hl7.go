package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"vestibule/handlers"
	"vestibule/handlers/mllp"
)

// hl7Flags say who may send ADT messages, and where.
type hl7Flags struct {
	Listen       string   `name:"hl7-listen" env:"VESTIBULE_HL7_LISTEN" placeholder:"ADDR" help:"Take HL7 v2 ADT messages over MLLP at this address. Needs --hl7-client-ca, --hl7-allow or both."`
	Allow        []string `name:"hl7-allow" env:"VESTIBULE_HL7_ALLOW" placeholder:"CIDR" help:"The only addresses that may connect."`
	Cert         string   `name:"hl7-cert" env:"VESTIBULE_HL7_CERT" placeholder:"FILE" help:"Use TLS with this certificate chain."`
	Key          string   `name:"hl7-key" env:"VESTIBULE_HL7_KEY" placeholder:"FILE" help:"The certificate's private key."`
	ClientCA     string   `name:"hl7-client-ca" env:"VESTIBULE_HL7_CLIENT_CA" placeholder:"FILE" help:"Admit only senders with a certificate from this authority."`
	Authority    string   `name:"hl7-authority" env:"VESTIBULE_HL7_AUTHORITY" placeholder:"NAME" help:"The assigning authority of your MRNs, when messages carry others too."`
	Organization string   `name:"hl7-organization" env:"VESTIBULE_HL7_ORGANIZATION" placeholder:"DOMAIN" help:"Whose patients they are, when there are several organizations."`
}

func (f hl7Flags) start(ctx context.Context, app *handlers.App) (stop func() error, err error) {
	switch {
	case f.Listen == "" && len(f.Allow)+len(f.Cert+f.Key+f.ClientCA) > 0:
		return nil, errors.New("the other --hl7 settings need --hl7-listen")
	case f.Listen == "":
		return nil, nil
	case len(f.Allow) == 0 && f.ClientCA == "":
		return nil, errors.New("--hl7-listen needs --hl7-client-ca or --hl7-allow, since a sender can change any patient's file")
	}
	server := &mllp.Server{Importer: app.Services.Importer, Authority: f.Authority, Log: app.Log}
	if server.Allowed, err = f.allowed(); err != nil {
		return nil, err
	}
	if server.TLS, err = f.tls(); err != nil {
		return nil, err
	}
	organization, err := organizationNamed(ctx, app.Services.People, "--hl7-organization", f.Organization)
	if err != nil {
		return nil, err
	}
	server.Organization = organization.ID
	listener, err := net.Listen("tcp", f.Listen)
	if err != nil {
		return nil, fmt.Errorf("--hl7-listen: %w", err)
	}
	if local, _ := isLoopback(f.Listen); !local && server.TLS == nil {
		app.Log.Warn("HL7 messages cross the network unencrypted: set --hl7-cert and --hl7-key, or use a tunnel")
	}
	app.Log.Info("listening for HL7 v2", "address", listener.Addr())
	return server.Start(listener), nil
}

func (f hl7Flags) allowed() (prefixes []netip.Prefix, err error) {
	for _, text := range f.Allow {
		prefix, err := parseProxies([]string{text})
		if err != nil {
			return nil, fmt.Errorf("--hl7-allow: %q is not a sender's address or a range such as 10.0.0.0/24", strings.TrimSpace(text))
		}
		prefixes = append(prefixes, prefix...)
	}
	return prefixes, nil
}

func (f hl7Flags) tls() (config *tls.Config, err error) {
	if f.Cert+f.Key+f.ClientCA == "" {
		return nil, nil
	}
	if f.Cert == "" || f.Key == "" {
		return nil, errors.New("TLS for HL7 needs both --hl7-cert and --hl7-key")
	}
	certificate, err := tls.LoadX509KeyPair(f.Cert, f.Key)
	if err != nil {
		return nil, fmt.Errorf("--hl7-cert and --hl7-key: %w", err)
	}
	config = &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if f.ClientCA != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.ClientCAs, err = authoritiesIn("--hl7-client-ca", f.ClientCA)
	}
	return config, err
}
