package connect_test

import (
	"crypto/rsa"
	"encoding/xml"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"vestibule/models/fault"
	"vestibule/models/federation"
	"vestibule/models/federation/openid"
	"vestibule/models/federation/samlidp"
	"vestibule/models/federation/signing"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
)

func TestAnAdministratorRegistersASAMLServiceAndPreviewsIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	p, v := w.peer("first.example"), w.as(w.Staff(people.SystemAdministrator))
	metadata := string(Must(xml.Marshal(p.provider.Metadata())))
	at := func(host string) string { return strings.ReplaceAll(metadata, "https://first.example", host) }
	form, basics := v.Get("/admin/connections").Follow("SAML service"), []string{"name", "Labs", "service", w.labs.ID.String()}
	paste := func(text string) []string { return append([]string{"metadata", text}, basics...) }

	form.Upload(nil, paste("<html>")...).Refused("not the metadata")
	form.Upload(nil, paste(v.Get("/saml/metadata").Body)...).Refused("not the metadata")
	form.Upload(nil, paste(metadata)...).Refused("already has this entity ID")
	form.Upload(map[string][]byte{"metadata_file": make([]byte, 300<<10)}, basics...).Refused("larger than 256 KB")
	kept := form.Upload(nil, paste(at("http://labs.example"))...).Refused("http://labs.example/acs")
	Equal(t, "what was pasted is kept", kept.Find("#metadata").Text(), at("http://labs.example"))
	form.Upload(nil, basics...).Refused("enter its entity ID")

	form.Upload(nil, paste(at("https://pasted.example"))...).Says("https://pasted.example/acs")
	form.Upload(nil, append([]string{"identifier", "urn:typed", "consumers", "https://typed.example/acs"}, basics...)...).Says("urn:typed")
	page := form.Upload(map[string][]byte{"metadata_file": []byte("\uFEFF" + at("https://uploaded.example"))}, basics...).Says("https://uploaded.example/acs")

	page.Press("Preview", "user_id", w.doctor.UserID).OK().Says(w.doctor.Actor.ID.String(), "family_name O’Rourke-Tremblay")
	page.Press("Preview", "user_id", w.Staff(people.Clinician).UserID).Says("would be refused")
	_, patient := w.patient(false)
	for _, hidden := range []string{patient.UserID, w.Neighbour().Staff(people.Clinician).UserID} {
		page.Press("Preview", "user_id", hidden).Refused("No clinician or staff member")
	}
	Equal(t, "previews recorded", len(w.Events("connection.previewed")), 2)

	// Saving the form untouched loses nothing that came from metadata.
	v.Get("/admin/connections/" + p.ID.String() + "/edit").Upload(nil).Says("is saved")
	p.assertion(w.as(w.doctor).Get(p.redirect("")))
	Equal(t, "still encrypted and signed", Must(w.Federation.Lookup(t.Context(), p.ID)).SAML.Encrypt, true)
}

func TestAnAdministratorRegistersAClientAndReplacesItsSecret(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	v := w.as(w.Staff(people.SystemAdministrator))
	form, good := v.Get("/admin/connections/new/oidc"), []string{"name", "eConsult", "service", w.labs.ID.String(), "identifier", "econsult", "redirect_uris", callback}
	form.Upload(nil, append(good, "name_email", "sub")...).Refused("reserved")
	form.Upload(nil, append(good, "proof", "private_key_jwt")...).Refused("JWKS")
	page := form.Upload(nil, good...)
	c := &client{world: w, Connection: Must(w.Federation.Find(t.Context(), federation.OIDC, "econsult")), secret: page.Find("#secret").Text()}
	tokens := c.finish(c.ask(w.as(w.doctor)))

	replaced := page.Press("Make a new secret").Find("#secret").Text()
	Equal(t, "the old secret", c.refresh(tokens.Refresh).Error, "invalid_client")
	c.secret = replaced
	Equal(t, "the new one", c.refresh(tokens.Refresh).Status, http.StatusOK)
	w.Time.Advance(5 * time.Minute)
	v.Get(page.Path()).Hides(replaced)

	v.Get("/admin/connections/new/app").Upload(nil, "metadata",
		`{"client_name": "Pillbox", "redirect_uris": ["org.example.pillbox:/done"], "token_endpoint_auth_method": "none"}`).
		Says("Pillbox", "org.example.pillbox:/done").Press("Preview").Says("Camille Exemple", "patient_relationship self")

	_, _, err := w.Federation.Register(t.Context(), w.doctor.Actor, c.Connection)
	Want(t, err, fault.ErrForbidden)
	patientApp(&c.Connection)
	_, _, err = w.Federation.Register(t.Context(), w.admin, c.Connection)
	Want(t, err, fault.ErrForbidden)
}

func TestOnlySafeAddressesCanBeRegistered(t *testing.T) {
	for address, safe := range map[string]bool{
		"https://a.example/x?y=1": true, "http://127.0.0.1:9/x": true, "http://localhost/": true, "http://[::1]/": true, "org.example.app:/x": true,
		"http://a.example/": false, "http://localhost.example/": false, "https://u:p@a.example/": false, "https://a.example/#x": false,
		"https://*.example/": false, "https:///x": false, "/x": false, "javascript:alert(1)": false, "https://a.example/a b": false,
	} {
		c := federation.Blank(federation.OIDC, uuid.NullUUID{})
		c.Name, c.Identifier, c.OIDC = "App", "app", federation.OIDCSettings{Proof: federation.NoProof, RedirectURIs: []string{address}}
		Equal(t, address, c.Check() == nil, safe)
	}
}

func TestDamagedMetadataIsRefusedOrYieldsOnlySafeAddresses(t *testing.T) {
	originals := map[federation.Protocol]string{
		federation.OIDC: `{"client_id":"a","redirect_uris":["https://a.example/r"],"backchannel_logout_uri":"https://a.example/b"}`,
		federation.SAML: `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="a"><SPSSODescriptor><AssertionConsumerService index="1" ` +
			`Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="https://a.example/r"/></SPSSODescriptor></EntityDescriptor>`,
	}
	for protocol, read := range map[federation.Protocol]func(federation.Connection, []byte) (federation.Connection, error){federation.SAML: samlidp.Import, federation.OIDC: openid.Import} {
		blank, original := federation.Blank(protocol, uuid.NullUUID{Valid: true}), originals[protocol]
		blank.Name = "A"
		Check(t, Must(read(blank, []byte(original))).Check())
		rapid.Check(t, func(t *rapid.T) {
			from := rapid.IntRange(0, len(original)).Draw(t, "from")
			to := rapid.IntRange(from, min(from+8, len(original))).Draw(t, "to")
			c, err := read(blank, []byte(original[:from]+rapid.StringN(0, 4, -1).Draw(t, "damage")+original[to:]))
			if err == nil {
				err = c.Check()
			}
			addresses := c.OIDC.RedirectURIs
			for _, consumer := range c.SAML.Consumers {
				addresses = append(addresses, consumer.URL)
			}
			if err != nil && fault.KindOf(err) != fault.Invalid || err == nil && Must(url.Parse(addresses[0])).Scheme != "https" {
				t.Fatalf("got %v with %q", err, addresses)
			}
		})
	}
}

func TestKeysRotateWithOverlap(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	keys, updated, stale := c.Federation.Signing, c.peer("updated.example"), c.peer("stale.example")
	old, v := Must(keys.Current(t.Context())), c.as(c.Staff(people.SystemAdministrator))
	published := func(id string) bool { return strings.Contains(c.Visitor().Get("/oidc/jwks").Body, id) }
	Equal(t, "a private key is stored", strings.Contains(c.Dump(), string(old.Private.D.Bytes()[:8])), false)
	keys.Generate = func() (*rsa.PrivateKey, error) { return serviceKey(), nil }

	Want(t, keys.Prepare(t.Context(), c.doctor.Actor, 2), fault.ErrForbidden)
	v.Get("/admin/keys").Submit("days", "0").Refused("from 1 to 180").Submit("days", "2").Says("Next key")
	Want(t, keys.Prepare(t.Context(), c.admin, 2), signing.ErrAlreadyNext)
	Want(t, keys.Withdraw(t.Context(), c.admin, old.ID), signing.ErrInUse)
	next := Must(keys.Published(t.Context()))[1]
	Equal(t, "published before it signs", published(next.ID), true)
	updated.loadMetadata()

	c.Time.Advance(policy.Days(2) - time.Minute)
	doctor := c.browser()
	before := c.finish(c.signIn(c.ask(doctor), c.doctor))
	stale.assertion(doctor.Get(stale.redirect("")))
	c.Time.Advance(time.Minute)
	updated.assertion(doctor.Get(updated.redirect("")))
	c.verified(before.ID)
	c.verified(c.refresh(before.Refresh).ID)
	_, err := stale.check(doctor.Get(stale.redirect("")))
	Equal(t, "the new key signs", err != nil, true)

	c.Time.Advance(policy.Days(signing.OverlapDays) - time.Minute)
	Equal(t, "the old key within the week", published(old.ID), true)
	c.Time.Advance(time.Minute)
	Equal(t, "the old key after it", published(old.ID), false)

	Check(t, keys.Prepare(t.Context(), c.admin, 30))
	urgent := Must(keys.Published(t.Context()))[1]
	Check(t, keys.Promote(t.Context(), c.admin, urgent.ID))
	Check(t, keys.Withdraw(t.Context(), c.admin, next.ID))
	Equal(t, "signing at once", Must(keys.Current(t.Context())).ID, urgent.ID)
	Equal(t, "after an exposure", published(urgent.ID) && !published(next.ID) && !published(old.ID), true)
}

func TestAWrongAssertionOpensAnIncidentThatClosesOnlyOnceReportedAndCorrected(t *testing.T) {
	t.Parallel()
	c := newWorld(t).client()
	officer, v := c.Staff(people.PrivacyOfficer), c.as(c.doctor)
	tokens := c.finish(c.ask(v))
	v.Get("/account/services").Follow("Report wrong information").Submit().Refused("Say what happened").
		Submit("note", "It shows a <dentist’s> licence.").Says("An incident is open")
	Equal(t, "the sign-in", c.active(tokens.Access), false)
	Equal(t, "logouts", len(c.loggedOut()), 1)
	mail := c.Mailbox.List()[0]
	Equal(t, "the officer is told whom to call", mail.To.Email == officer.Actor.Email && strings.Contains(mail.Text, "1-866-250-1554"), true)
	Equal(t, "the note is stored in the clear", strings.Contains(c.Dump(), "dentist"), false)
	Equal(t, "to do", Must(c.Federation.Waiting(t.Context(), officer.Actor))[0].Count, 1)

	page := c.as(officer).Get(mail.Link).Says("Call Ontario Health’s service desk now", "1-866-250-1554", "<dentist’s>")
	id := Must(c.Federation.Incidents(t.Context(), officer.Actor))[0].ID
	for _, outsider := range []people.Actor{c.doctor.Actor, Must(c.Neighbour().Bystander(t.Context(), people.PrivacyOfficer))} {
		Want(t, c.Federation.FollowUp(t.Context(), outsider, id, federation.DeskTold, "x"), fault.ErrNotFound)
	}
	page.Submit("kind", "closure", "note", "Nothing to see.").Refused("before closing")
	page = page.Submit("note", "Ticket 4471.").Hides("service desk now")
	page.Submit("kind", "closure", "note", "Nothing to see.").Refused("before closing")
	meanwhile := c.finish(c.ask(v))
	page.Submit("note", "Licence corrected.").Submit("note", "Done.").Says("Closed", "Ticket 4471.")
	Equal(t, "a sign-in from before the correction", c.active(meanwhile.Access), false)
	Want(t, c.Federation.FollowUp(t.Context(), officer.Actor, id, federation.OtherTold, "x"), federation.ErrClosed)

	helpDesk := c.as(c.Staff(people.HelpDesk))
	helpDesk.Get("/admin/incidents/new").Submit("connection", c.client(patientApp).ID.String(), "note", "A patient called.").Says("An incident is open")
	Equal(t, "the officer's", len(Must(c.Federation.Incidents(t.Context(), officer.Actor))), 2)
	Equal(t, "the administrator's, with none about patients", len(Must(c.Federation.Incidents(t.Context(), c.admin))), 1)
}
