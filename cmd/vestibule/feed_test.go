package main

import (
	"bufio"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"vestibule/models"
	"vestibule/models/database/dbtest"
	"vestibule/models/hl7"
	. "vestibule/models/modeltest"
	"vestibule/models/roster/rostertest"
)

func TestServeTakesHL7WhenToldTo(t *testing.T) {
	t.Parallel()
	storage := []string{"--data", t.TempDir(), "--database-url", dbtest.URL(t)}
	Must(execute(t, append([]string{"init"}, storage...)...))
	serve := append([]string{"serve", "--listen=127.0.0.1:0", "--hl7-listen=127.0.0.1:0"}, storage...)
	wantError(t, "needs --hl7-client-ca or --hl7-allow", serve...)
	wantError(t, "--hl7-allow", append(serve, "--hl7-allow=0.0.0.0/0")...)
	wantError(t, "--hl7-cert", append(serve, "--hl7-client-ca=ca.pem")...)

	p := launch(t, append(serve, "--hl7-allow=127.0.0.1")...)
	conn := Must(net.Dial("tcp", p.await(t, `HL7 v2" address=(\S+)\n`)))
	defer conn.Close()
	Must(conn.Write(hl7.Frame([]byte(rostertest.ADT("A04", 1, "PID|1||71||Li||19500101")))))
	Equal(t, "accepted", strings.Contains(Must(bufio.NewReader(conn).ReadString(0x1c)), "MSA|AA|1"), true)
	p.await(t, "is serving")
	Equal(t, "the exit code with a sender connected", p.stop(os.Interrupt), 0)
}

func TestFHIRServerSettings(t *testing.T) {
	t.Parallel()
	c := New(t)
	good := fhirFlags{URL: "https://127.0.0.1/r4", MRNSystem: "urn:mrn", Token: "t", Timeout: time.Second, Types: []string{"Condition"}}
	base := c.Base
	Check(t, feedFlags{FHIR: good}.configure(&base))
	Equal(t, "parts", len(Must(models.New(base)).Chart.Source.Parts(c.Organization.ID)), 1)
	for cause, spoil := range map[string]func(*fhirFlags){
		"must start with https":    func(f *fhirFlags) { f.URL = "ftp://127.0.0.1/r4" },
		"need --fhir-url":          func(f *fhirFlags) { f.URL = "" },
		"--fhir-mrn-system":        func(f *fhirFlags) { f.MRNSystem = "" },
		"either --fhir-token":      func(f *fhirFlags) { f.ClientID = "portal" },
		"needs --fhir-key":         func(f *fhirFlags) { f.ClientID, f.Token = "portal", "" },
		"private key in PEM":       func(f *fhirFlags) { f.ClientID, f.Token, f.Key, f.KeyID = "portal", "", "feed.go", "k" },
		"--fhir-types":             func(f *fhirFlags) { f.Types = []string{"Claim"} },
		"--fhir-timeout":           func(f *fhirFlags) { f.Timeout = time.Minute },
		"one of: lakeview.example": func(f *fhirFlags) { f.Organization = "other.example" },
	} {
		flags := good
		spoil(&flags)
		if _, err := flags.server(&base); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error about %q", err, cause)
		}
	}
}
