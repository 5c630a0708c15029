// Package desk serves the clerk's pages: finding a patient, checking who they are, and their PIN.
package desk

import (
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/enrolment"
	"vestibule/models/lifecycle"
	"vestibule/models/people"
	"vestibule/models/todo"
	pages "vestibule/views/desk"
	"vestibule/views/ui"
)

// Handler serves /desk.
type Handler struct {
	People     *people.Directory
	Enrolments *enrolment.Service
	Accounts   *lifecycle.Service
	ToDo       *todo.Board
}

// lastSearch keeps names out of URLs, and still lets Back return to the results.
var lastSearch = web.Kept[people.Query]{Name: "search", For: 15 * time.Minute}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	clerks := web.Staff(people.Clerk)
	return slices.Concat(
		web.ListedForm(web.Form("/desk", clerks, h.showSearch, search), ui.MainMenu, "desk.title", ""),
		web.Form("/desk/patients/new", clerks, showAdd, h.add),
		[]web.Route{
			web.Get("/desk/results", clerks, h.results),
			web.Get("/desk/patients/:id", clerks, h.file),
			web.Get("/desk/patients/:id/pin", clerks, h.showPIN),
		},
		web.Form("/desk/patients/:id/contact", clerks, h.page(pages.Contact), h.correctContact),
		web.Form("/desk/patients/:id/in-person", clerks, h.checkPage(pages.InPerson), h.verifyInPerson),
		web.Form("/desk/patients/:id/earlier", clerks, h.checkPage(pages.Earlier), h.verifyByRecord),
		web.Form("/desk/patients/:id/phone", clerks, h.checkPage(pages.Phone), h.verifyByPhone),
		web.Form("/desk/patients/:id/pin/reissue", clerks, h.checkPage(pages.Reissue), h.reissue),
		web.Form("/desk/patients/:id/pin/cancel", clerks, h.page(pages.Cancel), h.cancel),
		web.Form("/desk/patients/:id/death", clerks, h.page(pages.Death), h.recordDeath),
		web.Form("/desk/patients/:id/death/withdraw", clerks, h.page(pages.NotDead), h.withdrawDeath),
	)
}

// page shows something about the patient in the path.
func (h Handler) page(page func(enrolment.Standing) templ.Component) web.Handler {
	return func(r *web.Request) error {
		standing, err := h.Enrolments.Standing(r.Context, r.Actor, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(standing))
	}
}

// checkPage is page for a way to a PIN. For a patient who cannot have one, their file says why.
func (h Handler) checkPage(page func(enrolment.Standing) templ.Component) web.Handler {
	return func(r *web.Request) error {
		standing, err := h.Enrolments.Standing(r.Context, r.Actor, r.ID("id"))
		switch {
		case err != nil:
			return err
		case standing.Barred != nil:
			return h.renderFile(r, standing)
		}
		return r.Render(page(standing))
	}
}

func (h Handler) file(r *web.Request) error {
	standing, err := h.Enrolments.Standing(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return h.renderFile(r, standing)
}

func (h Handler) renderFile(r *web.Request, standing enrolment.Standing) error {
	account, err := h.Accounts.StateOf(r.Context, standing.Patient)
	if err != nil {
		return err
	}
	return r.Render(pages.File(standing, account))
}

func (h Handler) showSearch(r *web.Request) error {
	waiting, err := h.ToDo.For(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Search(people.Query{}, nil, waiting))
}

func search(r *web.Request) error {
	query := people.Query{Text: r.Field("q"), Birth: r.Date("birth")}
	if err := query.Check(); err != nil {
		return err
	}
	return lastSearch.Forward(r, query, "/desk/results")
}

func (h Handler) results(r *web.Request) error {
	query, ok := lastSearch.Get(r)
	if !ok {
		return r.Redirect("/desk")
	}
	results, err := h.People.Search(r.Context, r.Actor, query)
	if err != nil {
		return err
	}
	return r.Render(pages.Search(query, &results, nil))
}

func showAdd(r *web.Request) error { return r.Render(pages.Add(r.Actor.Posts)) }

func (h Handler) add(r *web.Request) error {
	file := people.File{Facts: people.Facts{
		Address: r.Field("address"), City: r.Field("city"), PostalCode: r.Field("postal_code"),
		HealthNumber: r.Field("health_number"), FamilyDoctor: r.Field("family_doctor"),
		EmergencyContact: r.Field("emergency_contact"), NextOfKin: r.Field("next_of_kin"),
	}}
	file.Name, file.Contact, file.MRN = r.Name(), r.Contact(), r.Field("mrn")
	file.BirthDate, _ = r.Date("birth").Date()
	if file.OrganizationID = r.FieldID("organization"); file.OrganizationID == uuid.Nil {
		file.OrganizationID = r.Actor.Where(people.Clerk)[0]
	}
	patient, err := h.People.AddPatient(r.Context, r.Actor, file)
	if err != nil {
		return err
	}
	return r.Done(pages.PathOf(patient.ID), "notice.patient_added")
}

func (h Handler) correctContact(r *web.Request) error {
	correction := people.Correction{
		Contact: r.Contact(), Address: r.Field("address"), City: r.Field("city"), PostalCode: r.Field("postal_code"),
	}
	err := h.People.CorrectContact(r.Context, r.Actor, r.ID("id"), correction)
	return r.Finish(err, pages.PathOf(r.ID("id")), "notice.contact_saved")
}
