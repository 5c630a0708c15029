// Package video serves video checks: the patient's pages under /video, the clerk's under /desk,
// and the socket through which each of them signals to the relay.
//
// A page learns how the visit stands by polling, which any server can answer. Only the socket
// has to reach the server that hosts the call, and it is passed on if it arrives at another.
package video

import (
	"log/slog"
	"slices"

	"github.com/gofiber/fiber/v2"

	"vestibule/handlers/web"
	"vestibule/models/evidence"
	"vestibule/models/people"
	"vestibule/models/relay"
	"vestibule/models/throttle"
	"vestibule/models/videocheck"
	"vestibule/views/ui"
	pages "vestibule/views/video"
)

// Media is this server's part in carrying calls.
type Media struct {
	Relay *relay.Relay
	// Self may have no URL. Other servers are then given the address at which a call's socket arrived.
	Self videocheck.Host
}

// Handler serves /video and /desk/video.
type Handler struct {
	Visits  *videocheck.Service
	People  *people.Directory
	Vault   *evidence.Vault
	Limiter *throttle.Limiter
	Media
	Log *slog.Logger
}

// Routes is this package's part of the route table.
func (h Handler) Routes() []web.Route {
	anyone, clerks := web.Anyone(), web.Staff(people.Clerk)
	sendStill := web.Post("/video/still", anyone, h.sendStill)
	sendStill.Uploads = web.Uploads{Files: 1, Size: videocheck.MaxStillBytes}
	return slices.Concat(
		asking.First(web.ListedForm(web.Form("/video", anyone, h.showWho, h.giveWho), ui.FrontPage, "video.ask.title", "video.ask.hint")),
		asking.Steps(startAgain,
			web.Form("/video/contact", anyone, showContact, giveContact),
			web.Form("/video/reason", anyone, showReason, h.ask),
		),

		web.Fresh(web.Form("/video/code", anyone, web.Show(pages.Code()), h.openCode)...),
		web.Fresh(web.Form(videocheck.LinkPath+":secret", anyone, showLink, h.openLink)...),
		attending.Steps(unattended,
			web.Form("/video/consent", anyone, h.during(pages.Consent, videocheck.ToConsent, videocheck.Early, videocheck.ToEnter), h.step(h.Visits.Consent)),
			web.Form("/video/camera", anyone, withCamera(h.during(pages.Camera, videocheck.Early, videocheck.ToEnter)), h.step(h.Visits.Enter)),
			[]web.Route{
				web.Get("/video/documents", anyone, h.during(pages.Documents, videocheck.Early, videocheck.ToEnter)),
				web.Get("/video/call", anyone, withCamera(h.during(pages.Room, videocheck.Waiting, videocheck.InCall))),
				web.Get("/video/visit", anyone, h.showOutcome),
				web.Post("/video/leave", anyone, h.leave),
				web.Get("/video/left", anyone, h.during(pages.Left, videocheck.ToEnter)),
			},
		),
		scripted(web.Poll("/video/progress", anyone, h.progress)),
		scripted(web.Poll("/video/socket", anyone, h.patientSocket)),
		scripted(web.Post("/video/stills", anyone, h.answerStills)),
		scripted(sendStill),
		attending.Done("/video/done"),

		[]web.Route{
			web.Get("/video/asked", anyone, web.Show(pages.Asked())),

			web.Get("/desk/video", clerks, h.showQueue).Listed(ui.MainMenu, "video.menu", ""),
			web.Poll("/desk/video/queue", clerks, h.refreshQueue),
			web.Get("/desk/video/declined", clerks, showReply),
			web.Get("/desk/video/invited", clerks, h.showTicket),
			web.Post("/desk/video/visits/:id/cancel", clerks, h.cancel),
			web.Post("/desk/video/visits/:id/claim", clerks, h.claim),
			web.Poll("/desk/video/calls/:id/progress", clerks, h.attend),
			web.Poll("/desk/video/calls/:id/socket", clerks, h.clerkSocket),
			web.Post("/desk/video/calls/:id/still", clerks, h.wantStill),
			web.Get("/desk/video/stills/:id", web.Staff(evidence.Identity.Roles()...), h.showStill),
		},
		web.ListedForm(web.Form("/desk/patients/:id/video", clerks, h.showInvite, h.invite), ui.PatientsFile, "video.calls", "video.calls_hint"),
		web.Form("/desk/video/requests/:request", clerks, h.showRequest, h.decline),
		web.Form("/desk/video/requests/:request/patients/:id", clerks, h.showInvite, h.invite),
		web.Form("/desk/video/calls/:id", clerks, withCamera(h.showCall), h.decide),
	)
}

// withCamera lets one page ask for the camera and microphone, which the rest of the site may not.
func withCamera(show web.Handler) web.Handler {
	return func(r *web.Request) error {
		r.Fiber.Set(fiber.HeaderPermissionsPolicy, "camera=(self), microphone=(self), geolocation=()")
		return show(r)
	}
}
