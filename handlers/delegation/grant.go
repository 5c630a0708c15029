package delegation

import (
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/desk"
	"vestibule/handlers/evidence"
	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/people"
	pages "vestibule/views/delegation"
)

// atDesk is the first page's answers, while the clerk goes through the documents.
type atDesk struct {
	// Key is in the later pages' address, so that documents in another tab cannot be filed for this person.
	Key uuid.UUID
	delegation.Intake
}

var (
	serving = web.Kept[atDesk]{Name: "delegate_intake", For: time.Hour}
	// issued carries a PIN to the one page that shows it, so that a reload cannot issue another.
	issued = web.Kept[delegation.Handover]{Name: "delegate_pin", For: time.Minute}
)

func (h Handler) grantRoutes() []web.Route {
	const path = "/desk/patients/:id/delegates"
	clerks := web.Staff(people.Clerk)
	return slices.Concat(
		web.Form(path+"/new", clerks, h.showIntake, h.takeIn),
		evidence.Form(path+"/:key/papers", clerks, len(pages.Copies()), h.preparedPage(pages.Papers), withIntake(h.grant)),
		[]web.Route{
			web.Get(path+"/:key/form", clerks, h.preparedPage(pages.WalkInForm)),
			web.Get("/delegations/:id/pin", clerks, h.showPIN),
		},
		web.Form("/delegations/:id/reissue", clerks, h.casePage(pages.Reissue), h.reissue),
	)
}

func (h Handler) showIntake(r *web.Request) error {
	patient, err := h.People.OpenAtDesk(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	intake := delegation.Intake{RequestID: r.QueryID("request")}
	intake.Applicant.Contact.Language = patient.Language
	last, _ := serving.Get(r)
	if intake.RequestID != uuid.Nil {
		request, err := h.Delegations.Request(r.Context, r.Actor, intake.RequestID)
		if err != nil {
			return err
		}
		intake.Applicant, intake.Standing = request.Applicant, request.Standing
	}
	if r.Fiber.Query("again") != "" && last.Key != uuid.Nil {
		intake.Applicant = last.Applicant
		if intake.Authority != delegation.Chosen {
			intake.Standing = last.Standing
		}
	}
	return r.Render(pages.Intake(patient, intake, last.Applicant.Name))
}

func (h Handler) takeIn(r *web.Request) error {
	prepared, err := h.Delegations.Prepare(r.Context, r.Actor, delegation.Intake{
		PatientID: r.ID("id"), RequestID: r.QueryID("request"), Standing: readStanding(r),
		Applicant: delegation.Applicant{Identity: readIdentity(r), Contact: r.Contact(), UserID: r.Field("user_id")},
	})
	if err != nil {
		return err
	}
	// These answers may correct earlier ones for the same patient, which must then not be granted.
	if _, found := serving.Find(r, func(kept atDesk) bool { return kept.PatientID == r.ID("id") }); found {
		serving.Take(r)
	}
	now := atDesk{uuid.New(), prepared.Intake}
	return serving.Forward(r, now, pages.DeskPath(now.PatientID, now.Key.String())+"/papers")
}

func withIntake(step func(*web.Request, delegation.Intake) error) web.Handler {
	return func(r *web.Request) error {
		now, ok := serving.Find(r, func(kept atDesk) bool { return kept.Key == r.ID("key") })
		if !ok || now.PatientID != r.ID("id") {
			return r.Done(pages.DeskPath(r.ID("id"), "new"), "notice.delegate_start_again")
		}
		return step(r, now.Intake)
	}
}

func (h Handler) preparedPage(page func(p delegation.Prepared, base string) templ.Component) web.Handler {
	return withIntake(func(r *web.Request, intake delegation.Intake) error {
		prepared, err := h.Delegations.Prepare(r.Context, r.Actor, intake)
		if err != nil {
			return err
		}
		return r.Render(page(prepared, pages.DeskPath(intake.PatientID, r.ID("key").String())))
	})
}

func readPresence(r *web.Request) delegation.Presence {
	return delegation.Presence{InPerson: r.Ticked("in_person"), Documents: desk.Documents(r)}
}

func (h Handler) grant(r *web.Request, intake delegation.Intake) error {
	copies, err := evidence.Receive(r, h.Vault, pages.Copies()...)
	if err != nil {
		return err
	}
	handover, err := h.Delegations.Grant(r.Context, r.Actor, intake, delegation.Papers{
		Presence: readPresence(r), Person: r.Field("person"), Proof: delegation.Proof(r.Field("proof")),
		Ranked: r.Ticked("ranked"), Choice: readChoice(r),
		PhotoID: copies[0], Form: copies[1], Support: copies[2], Further: copies[3],
	})
	return handOver(r, handover, err)
}

func (h Handler) reissue(r *web.Request) error {
	handover, err := h.Delegations.Reissue(r.Context, r.Actor, r.ID("id"), readPresence(r))
	return handOver(r, handover, err)
}

func handOver(r *web.Request, handover delegation.Handover, err error) error {
	if err != nil {
		return err
	}
	return issued.Forward(r, handover, pages.CasePath(handover.Delegation)+"/pin")
}

func (h Handler) showPIN(r *web.Request) error {
	c, err := h.Delegations.Case(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	handover, ok := issued.Take(r)
	if !ok || handover.Delegation != c.ID {
		return r.Done(pages.CasePath(c.ID), "notice.pin_shown_once")
	}
	return r.Render(pages.Handover(c.Delegation, handover))
}
