package recovery

import (
	"slices"
	"time"

	"github.com/google/uuid"

	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/enrolment"
	"vestibule/models/people"
	deskpages "vestibule/views/desk"
	pages "vestibule/views/recovery"
	"vestibule/views/ui"
)

// issued carries a code to the one page that shows it, so that a reload cannot issue another.
var issued = web.Kept[issuedCode]{Name: "restore", For: time.Minute}

type issuedCode struct {
	Person uuid.UUID
	enrolment.Slip
}

func (h Handler) restoreRoutes() []web.Route {
	verifiers := web.Staff(people.Clerk, people.Registrar, people.RegistrationAuthority)
	return slices.Concat(
		web.ListedForm(web.Form("/desk/patients/:id/restore", web.Staff(people.Clerk), h.showPatient, h.openRestoration),
			ui.PatientsFile, "restore.title", "restore.patient_hint"),
		web.ListedForm(web.Form("/admin/restore", verifiers, web.Show(pages.FindHolder()), h.findHolder), ui.AdminHome, "restore.title", "restore.holder_hint"),
		web.ListedForm(web.Form("/admin/restore/:id", verifiers, h.showHolder, h.restore), ui.PersonPage, "restore.title", "restore.holder_hint"),
		[]web.Route{web.Get("/admin/restore/:id/code", verifiers, h.showCode)},
	)
}

func (h Handler) showPatient(r *web.Request) error {
	patient, err := h.People.OpenAtDesk(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.RestorePatient(patient))
}

func (h Handler) openRestoration(r *web.Request) error {
	if err := h.Enrolments.OpenRestoration(r.Context, r.Actor, r.ID("id")); err != nil {
		return err
	}
	return r.Done(deskpages.PathOf(r.ID("id")), "notice.restoration_opened")
}

func (h Handler) findHolder(r *web.Request) error {
	id, err := h.Enrolments.HolderByUserID(r.Context, r.Actor, r.Field("user_id"))
	if err != nil {
		return err
	}
	return r.Redirect(holderPath(id))
}

func (h Handler) showHolder(r *web.Request) error {
	holder, err := h.Enrolments.FindHolder(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.RestoreHolder(holder))
}

func (h Handler) restore(r *web.Request) error {
	slip, err := h.Enrolments.RestoreInPerson(r.Context, r.Actor, r.ID("id"), desk.Documents(r))
	if err != nil {
		return err
	}
	return issued.Forward(r, issuedCode{r.ID("id"), slip}, holderPath(r.ID("id"))+"/code")
}

func (h Handler) showCode(r *web.Request) error {
	holder, err := h.Enrolments.FindHolder(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	code, ok := issued.Take(r)
	if !ok || code.Person != holder.ID {
		return r.Done(holderPath(holder.ID), "notice.restore_code_shown_once")
	}
	return r.Render(pages.RestoreCode(holder, code.Slip))
}

func holderPath(id uuid.UUID) string { return "/admin/restore/" + id.String() }
