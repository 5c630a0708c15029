package desk

import (
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/enrolment"
	"vestibule/models/proofing"
	pages "vestibule/views/desk"
)

// issued carries a PIN to the one page that shows it, so that a reload cannot issue another.
var issued = web.Kept[issuedPIN]{Name: "pin", For: time.Minute}

type issuedPIN struct {
	Patient uuid.UUID
	enrolment.Slip
}

// Documents reads the fields of pages.Checklist.
func Documents(r *web.Request) (pair [2]proofing.Shown) {
	for i := range pair {
		field := proofing.Field(i)
		pair[i] = proofing.Shown{Kind: r.Field(field), Expiry: r.Date(field + "_expiry"), Photo: r.Ticked(field + "_photo")}
	}
	return pair
}

// Circumstance reads the fields of pages.ReasonFields.
func Circumstance(r *web.Request) proofing.Circumstance {
	return proofing.Circumstance{Reason: proofing.Reason(r.Field("reason")), Note: r.Field("note")}
}

// Answers reads the six answers of pages.Questions.
func Answers(r *web.Request) proofing.Answers {
	return proofing.Answers{
		Birth: r.Date("birth"), Address: r.Field("address"), HealthNumber: r.Field("health_number"),
		FamilyDoctor: r.Field("family_doctor"), EmergencyContact: r.Field("emergency_contact"), NextOfKin: r.Field("next_of_kin"),
	}
}

func (h Handler) verifyInPerson(r *web.Request) error {
	slip, err := h.Enrolments.VerifyInPerson(r.Context, r.Actor, r.ID("id"), Documents(r))
	return handOver(r, slip, err)
}

func (h Handler) verifyByRecord(r *web.Request) error {
	slip, err := h.Enrolments.VerifyByRecord(r.Context, r.Actor, r.ID("id"), r.Field("reference"))
	return handOver(r, slip, err)
}

func (h Handler) verifyByPhone(r *web.Request) error {
	slip, err := h.Enrolments.VerifyByPhone(r.Context, r.Actor, r.ID("id"), Circumstance(r), Answers(r))
	return handOver(r, slip, err)
}

func (h Handler) reissue(r *web.Request) error {
	slip, err := h.Enrolments.Reissue(r.Context, r.Actor, r.ID("id"))
	return handOver(r, slip, err)
}

func handOver(r *web.Request, slip enrolment.Slip, err error) error {
	if err != nil {
		return err
	}
	return issued.Forward(r, issuedPIN{r.ID("id"), slip}, pages.PathOf(r.ID("id"))+"/pin")
}

func (h Handler) showPIN(r *web.Request) error {
	patient, err := h.People.OpenAtDesk(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	pin, ok := issued.Take(r)
	if !ok || pin.Patient != patient.ID {
		return r.Done(pages.PathOf(patient.ID), "notice.pin_shown_once")
	}
	return r.Render(pages.PIN(patient, pin.Slip))
}

func (h Handler) cancel(r *web.Request) error {
	return r.Finish(h.Enrolments.Cancel(r.Context, r.Actor, r.ID("id")), pages.PathOf(r.ID("id")), "notice.pin_cancelled")
}
