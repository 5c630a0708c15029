// Package demo serves the pages that only "vestibule demo" has.
package demo

import (
	"slices"

	"gorm.io/gorm"

	"vestibule/handlers/web"
	"vestibule/models"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/demo"
	"vestibule/models/fault"
	"vestibule/models/notice"
	"vestibule/models/session"
	"vestibule/models/videocheck"
	pages "vestibule/views/demo"
)

// Handler serves /demo.
type Handler struct {
	Services *models.Services
	Clinic   demo.Clinic
	Mailbox  *notice.Mailbox
}

// Routes is the demo's addition to the route table.
func (h Handler) Routes() []web.Route {
	return []web.Route{
		web.Get("/demo", web.Anyone(), h.guide),
		web.Get("/demo/mail", web.Anyone(), func(r *web.Request) error { return r.Render(pages.Mailbox(h.Mailbox.List())) }),
		web.Post("/demo/video", web.Anyone(), h.startVideo),
		web.Post("/demo/become/:id", web.Anyone(), h.become),
	}
}

func (h Handler) guide(r *web.Request) (err error) {
	clinic := h.Clinic
	if clinic.Invitations, err = clinic.OpenInvitations(r.Context, h.Services); err != nil {
		return err
	}
	return r.Render(pages.Guide(clinic))
}

// startVideo stands in for the clerk's invitation and the patient's email.
func (h Handler) startVideo(r *web.Request) error {
	code, err := h.Clinic.VideoCode(r.Context, h.Services)
	if err != nil {
		return err
	}
	return r.Redirect(videocheck.LinkPath + code)
}

// become signs in as one of the listed accounts, whose secrets are on the page anyway.
func (h Handler) become(r *web.Request) error {
	if !slices.ContainsFunc(h.Clinic.Accounts, func(listed demo.Account) bool { return listed.PersonID == r.ID("id") }) {
		return fault.ErrNotFound
	}
	var token session.Token
	err := database.Transact(r.Context, h.Services.DB, func(tx *gorm.DB) error {
		account, err := credential.Load(tx, r.ID("id"))
		if err != nil {
			return err
		}
		presented := credential.Methods{credential.Password}
		if account.HasAuthenticator() {
			presented = presented.With(credential.Authenticator)
		}
		token, err = h.Services.Sessions.Start(tx, session.Arrival{From: r.From}, account, presented)
		return err
	})
	if err != nil {
		return err
	}
	r.RememberLanguage(r.Page.Language)
	return r.Proceed(token)
}
