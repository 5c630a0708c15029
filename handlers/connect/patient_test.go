package connect_test

import (
	"fmt"
	"net/http"
	"testing"

	"vestibule/models/delegation"
	"vestibule/models/enrolment"
	"vestibule/models/fault"
	"vestibule/models/federation"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/policy"
	"vestibule/models/proofing"
)

func TestAPatientAgreesToAnAppAndLaterWithdraws(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	file, patient := app.patient(false)
	v := app.as(patient)
	Equal(t, "unseen", app.returned(app.ask(v, "prompt", "none")).Get("error"), "consent_required")
	Equal(t, "declined", app.returned(app.ask(v).Press("No, do not share")).Get("error"), "access_denied")
	app.ask(app.as(app.doctor)).Status(http.StatusForbidden).Says("for patients")

	tokens := app.finish(app.ask(v).Says("Share with Pillbox?", file.Full(), file.Email).Hides(file.MRN).Press("Yes, share"))
	said := app.verified(tokens.ID)
	Equal(t, "patient", said.Patient+" "+said.Relationship, file.ID.String()+" self")
	Equal(t, "a clinician's claims", said.UserID+fmt.Sprint(said.Licences), "[]")
	app.finish(app.ask(v))
	app.ask(v, "prompt", "consent").Says("Share with")
	v.Get("/account/history").Says("Signed in to an app")

	stale := app.ask(v, "prompt", "consent")
	app.register(app.Connection, func(c *federation.Connection) {
		c.Release.Attributes = append(c.Release.Attributes, federation.PatientMRN)
	})
	Equal(t, "more than was agreed", app.userInfo(tokens.Access).MRN, "")
	wider := app.finish(stale.Press("Yes, share").Says(file.MRN).Press("Yes, share"))
	Equal(t, "once agreed", app.userInfo(wider.Access).MRN, file.MRN)

	agreement := Must(app.Federation.Apps(t.Context(), patient.Actor))[0]
	Want(t, app.Federation.Withdraw(t.Context(), app.doctor.Actor, agreement.ID), fault.ErrNotFound)
	v.Get("/account").Follow("Apps and services").Press("Stop sharing").Says("Sharing has stopped")
	Equal(t, "tokens", app.active(tokens.Access) || app.active(wider.Refresh), false)
	Equal(t, "logouts", len(app.loggedOut()), 1)
	app.ask(v).Says("Share with")
}

func TestOnlyAnAppThatWasAllowedToStaysConnectedAfterSignOut(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp, func(c *federation.Connection) { c.OIDC.Proof = federation.NoProof })
	_, patient := app.patient(false)
	v := app.as(patient)
	brief := app.finish(app.ask(v).Hides("stay connected").Press("Yes, share"))
	lasting := app.finish(app.ask(v, "scope", "openid offline_access").Says("stay connected").Press("Yes, share"))
	Equal(t, "introspection with no proof", app.call("/oidc/introspect", "token", brief.Access).Error, "invalid_client")
	v.Get("/account").Press("Sign out")
	Equal(t, "without offline_access", app.refresh(brief.Refresh).Error, "invalid_grant")

	app.Time.Advance(policy.Days(29))
	lasting = app.refresh(lasting.Refresh)
	Equal(t, "with it", app.userInfo(lasting.Access).Status, http.StatusOK)
	app.Exec(`UPDATE patients SET deceased = true`)
	Check(t, app.Federation.SweepOffline(t.Context()))
	Equal(t, "told of a death", app.Count("service_grants WHERE ended_at IS NULL"), 0)
	Equal(t, "after it", app.refresh(lasting.Refresh).Error, "invalid_grant")
}

func TestEndingASessionFromAnotherDisconnectsTheAppsThatItAllowedToStay(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	_, patient := app.patient(false)
	stolen := app.signIn(app.ask(app.browser(), "scope", "openid offline_access"), patient).Press("Yes, share")
	theirs, own := app.finish(stolen), app.finish(app.ask(app.as(patient), "scope", "openid offline_access"))

	Check(t, app.Sessions.EndOthers(t.Context(), Must(app.Sessions.Resume(t.Context(), From, patient.Session))))
	Equal(t, "the other session's", app.active(theirs.Refresh), false)
	Equal(t, "this session's", app.active(own.Refresh), true)
}

func TestADelegatesTokenNamesThePatientAndEndsWithTheDelegation(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	mother, hers := app.patient(false)
	son, his := app.patient(true, func(f *people.File) { f.Given = "Luc" })
	_, optedOut := app.patient(false, func(f *people.File) { f.Given = "Mireille" })
	for _, relative := range []people.Actor{his.Actor, optedOut.Actor} {
		Check(t, app.Delegations.Share(t.Context(), hers.Actor, relative.ID, delegation.Choice{Parts: []string{"results"}}))
	}
	app.ask(app.as(optedOut)).Submit("choice", mother.ID.String()).Status(http.StatusForbidden).Says("second step")

	choice := app.ask(app.as(his)).Says("Myself", mother.Full())
	choice.Submit("choice", optedOut.Actor.ID.String()).Refused("Choose one")
	consent := choice.Submit("choice", mother.ID.String()).At("/signin/terms").Submit("accept", "yes")
	tokens := app.finish(consent.Says("You act for " + mother.Full()).Press("Yes, share"))
	said := app.verified(tokens.ID)
	Equal(t, "subject", said.Sub, son.ID.String())
	Equal(t, "patient", fmt.Sprint(said.Patient, " ", said.PatientName, " ", said.Relationship, said.Parts), mother.ID.String()+" Odile Fréchette delegate[results]")
	opened := app.Events("app.opened")[0]
	Equal(t, "the trail names both", opened.ActorID.UUID == son.ID && opened.PersonID.UUID == mother.ID, true)
	app.as(hers).Get("/account/services").Says("Luc Fréchette agreed to share with this app for you")

	Check(t, app.Delegations.Withdraw(t.Context(), hers.Actor, Must(app.Delegations.Held(t.Context(), his.Actor))[0].ID))
	Equal(t, "afterwards", app.active(tokens.Access), false)
	Equal(t, "logouts", len(app.loggedOut()), 1)
}

func TestAPhoneCheckOpensThePortalButNoApp(t *testing.T) {
	t.Parallel()
	app := newWorld(t).client(patientApp)
	file, clerk := app.Patient(), Must(app.Bystander(t.Context(), people.Clerk))
	slip := Must(app.Enrolments.VerifyByPhone(t.Context(), clerk, file.ID, proofing.Circumstance{Reason: proofing.Abroad}, proofing.Answers{
		Birth: file.BirthDate.Typed(), Address: file.Address + " " + file.PostalCode, HealthNumber: file.HealthNumber,
		FamilyDoctor: file.FamilyDoctor, EmergencyContact: file.EmergencyContact, NextOfKin: file.NextOfKin,
	}))
	token := Must(app.Enrolments.Redeem(t.Context(), From, enrolment.Claim{PIN: slip.Code, MRN: file.MRN, Birth: file.BirthDate.Typed()}))
	v := app.as(Must(app.Finish(t.Context(), token, "odile", false)))
	v.Get("/portal").At("/portal")
	app.ask(v).Status(http.StatusForbidden).Says("in person or by video")
}
