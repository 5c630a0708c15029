package admin

import (
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/desk"
	documents "vestibule/handlers/evidence"
	"vestibule/handlers/web"
	"vestibule/models/calendar"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/registration"
	pages "vestibule/views/admin"
)

// issued carries a set-up code to the one page that shows it, so that a reload cannot issue another.
var issued = web.Kept[registration.Outcome]{Name: "set_up_code", For: time.Minute}

// levelAsked is the level in the page's address, or else usual.
func levelAsked(r *web.Request, usual people.Level) people.Level {
	level, err := strconv.Atoi(r.Page.Here.Query().Get("level"))
	if err != nil || people.Level(level) < people.AL1 || people.Level(level) > people.AL3 {
		return usual
	}
	return people.Level(level)
}

func dateOf(r *web.Request, field string) calendar.Date {
	date, _ := r.Date(field).Date()
	return date
}

func identityOf(r *web.Request) registration.Identity {
	identity := registration.Identity{Name: r.Name(), BirthDate: dateOf(r, "birth"), Contact: r.Contact()}
	for i := range people.MaxDesignations {
		college, licence := people.DesignationFields(i)
		identity.Designations = append(identity.Designations, people.Designation{College: people.College(r.Field(college)), Licence: r.Field(licence)})
	}
	return identity
}

func (h Registry) proofOf(r *web.Request, level people.Level) (registration.Proof, error) {
	proof := registration.Proof{Level: level, Documents: desk.Documents(r), Reference: r.Field("reference")}
	if level < people.AL3 {
		return proof, nil
	}
	uploads, err := documents.Receive(r, h.Vault, "copy1", "copy2", "application")
	if err != nil {
		return proof, err
	}
	proof.Copies, proof.Application, proof.SignedByHand = [2]evidence.Upload(uploads), uploads[2], r.Ticked("signed")
	proof.Corroboration = registration.Corroboration{
		Kind: r.Field("corroborator_kind"), Who: r.Field("corroborator"), How: r.Field("corroborated_how"), On: dateOf(r, "corroborated"),
	}
	return proof, nil
}

// conclude goes to whatever an outcome calls for next.
func conclude(r *web.Request, outcome registration.Outcome, notice string) error {
	switch {
	case outcome.Duplicate != uuid.Nil:
		return r.Redirect("/admin/duplicates/" + outcome.Duplicate.String())
	case outcome.Slip.Code == "":
		return r.Done(pages.PathOf(outcome.PersonID), notice)
	}
	return issued.Forward(r, outcome, pages.PathOf(outcome.PersonID)+"/code")
}

// withBar shows a form for a level along with why the actor cannot give it, if that is so.
func (h Registry) withBar(r *web.Request, level people.Level, show func(barred error) error) error {
	barred := h.Registrations.MayVouch(r.Context, r.Actor, level)
	if barred != nil && fault.KindOf(barred) != fault.Invalid {
		return barred
	}
	return show(barred)
}

func (h Registry) showRegister(r *web.Request) error {
	level := levelAsked(r, people.AL2)
	return h.withBar(r, level, func(barred error) error { return r.Render(pages.Register(r.Actor, level, barred)) })
}

func (h Registry) register(r *web.Request) error {
	proof, err := h.proofOf(r, levelAsked(r, people.AL2))
	if err != nil {
		return err
	}
	outcome, err := h.Registrations.Register(r.Context, r.Actor, registration.Application{
		OrganizationID: r.FieldID("organization"), Identity: identityOf(r), Roles: web.Chosen[people.Role](r, "roles"), Proof: proof,
	})
	if err != nil {
		return err
	}
	return conclude(r, outcome, "")
}

func (h Registry) showVerify(r *web.Request) error {
	level := levelAsked(r, people.AL2)
	return h.staffForm(r, func(p registration.Profile) bool { return slices.Contains(p.May.Levels, level) }, func(p registration.Profile) error {
		return h.withBar(r, level, func(barred error) error { return r.Render(pages.Verify(p, level, barred)) })
	})
}

func (h Registry) verify(r *web.Request) error {
	proof, err := h.proofOf(r, levelAsked(r, people.AL2))
	if err != nil {
		return err
	}
	outcome, err := h.Registrations.Verify(r.Context, r.Actor, r.ID("id"), dateOf(r, "birth"), proof)
	if err != nil {
		return err
	}
	return conclude(r, outcome, "notice.level_raised")
}

func (h Registry) showPapers(r *web.Request) error {
	return h.staffForm(r, func(p registration.Profile) bool { return p.May.FilePapers },
		func(p registration.Profile) error { return r.Render(pages.Papers(p)) })
}

func (h Registry) filePapers(r *web.Request) error {
	proof, err := h.proofOf(r, people.AL3)
	if err != nil {
		return err
	}
	if err := h.Registrations.FilePapers(r.Context, r.Actor, r.ID("id"), r.Field("operator"), dateOf(r, "birth"), proof); err != nil {
		return err
	}
	return r.Done(pages.PathOf(r.ID("id")), "notice.papers_filed")
}

func (h Registry) showIssueCode(r *web.Request) error {
	return h.staffForm(r, func(p registration.Profile) bool { return p.May.IssueCode },
		func(p registration.Profile) error { return r.Render(pages.IssueCode(p)) })
}

func (h Registry) issueCode(r *web.Request) error {
	outcome, err := h.Registrations.IssueCode(r.Context, r.Actor, r.ID("id"), r.Ticked("in_person"))
	if err != nil {
		return err
	}
	return conclude(r, outcome, "")
}

func (h Registry) withdrawCode(r *web.Request) error {
	if err := h.Registrations.WithdrawCode(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done(pages.PathOf(r.ID("id")), "notice.code_withdrawn")
}

func (h Registry) showCode(r *web.Request) error {
	profile, err := h.Registrations.Profile(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	outcome, ok := issued.Take(r)
	if !ok || outcome.PersonID != profile.ID {
		return r.Done(pages.PathOf(profile.ID), "notice.code_shown_once")
	}
	return r.Render(pages.Code(profile, outcome.Slip))
}

func showAdmit(r *web.Request) error { return r.Render(pages.Admit(r.Actor)) }

func (h Registry) admit(r *web.Request) error {
	id, err := h.Registrations.Admit(r.Context, r.Actor, r.FieldID("organization"), r.Field("user_id"), dateOf(r, "birth"))
	if err != nil {
		return err
	}
	return r.Done(pages.PathOf(id), "notice.clinician_admitted")
}
