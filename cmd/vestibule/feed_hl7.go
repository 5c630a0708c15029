package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"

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

// plan is nil if there is to be no listener. It needs no database and opens no port.
func (f hl7Flags) plan() (server *mllp.Server, err error) {
	switch {
	case f.Listen == "" && len(f.Allow)+len(f.Cert+f.Key+f.ClientCA) > 0:
		return nil, errors.New("the other --hl7 settings need --hl7-listen")
	case f.Listen == "":
		return nil, nil
	case len(f.Allow) == 0 && f.ClientCA == "":
		return nil, errors.New("--hl7-listen needs --hl7-client-ca or --hl7-allow, since a sender can change any patient's file")
	}
	server = &mllp.Server{Authority: f.Authority}
	if server.Allowed, err = parseNetworks("--hl7-allow", f.Allow); err != nil {
		return nil, err
	}
	server.TLS, err = f.tls()
	return server, err
}

func (f hl7Flags) start(ctx context.Context, app *handlers.App) (stop func() error, err error) {
	server, err := f.plan()
	if server == nil || err != nil {
		return nil, err
	}
	organization, err := organizationNamed(ctx, app.Services.People, "--hl7-organization", f.Organization)
	if err != nil {
		return nil, err
	}
	server.Importer, server.Organization, server.Log = app.Services.Importer, organization.ID, app.Log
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

func (f hl7Flags) tls() (*tls.Config, error) {
	certificate, err := loadCertificate("--hl7-cert and --hl7-key", f.Cert, f.Key)
	if err == nil && certificate == nil && f.ClientCA != "" {
		err = errors.New("--hl7-client-ca needs --hl7-cert and --hl7-key")
	}
	if certificate == nil {
		return nil, err
	}
	config := certificate.config()
	if f.ClientCA != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.ClientCAs, err = authoritiesIn("--hl7-client-ca", f.ClientCA)
	}
	return config, err
}
