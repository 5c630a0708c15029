package video

import (
	"errors"
	"time"

	"github.com/gofiber/fiber/v2"
	"github.com/google/uuid"

	"vestibule/handlers/desk"
	"vestibule/handlers/web"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/videocheck"
	pages "vestibule/views/video"
)

// issued carries a ticket to the one page that shows it.
var issued = web.Kept[issuedTicket]{Name: "video_ticket", For: time.Minute}

type issuedTicket struct {
	Patient uuid.UUID
	videocheck.Ticket
}

func (h Handler) showQueue(r *web.Request) error {
	queue, err := h.Visits.Queue(r.Context, r.Actor, "")
	if err != nil {
		return err
	}
	return r.Render(pages.Queue(queue, r.Actor.ID))
}

func (h Handler) refreshQueue(r *web.Request) error {
	queue, err := h.Visits.Queue(r.Context, r.Actor, r.Fiber.Query("mark"))
	if err != nil {
		return err
	}
	return r.Render(pages.Lists(queue, r.Actor.ID))
}

// orQueue goes back to the queue, saying why, when a colleague or the patient got there first.
func (h Handler) orQueue(r *web.Request, err error) error {
	r.Page.Here.Path = "/desk/video"
	return r.Retry(err, h.showQueue)
}

func (h Handler) showRequest(r *web.Request) error {
	review, err := h.Visits.Review(r.Context, r.Actor, r.ID("request"))
	if err != nil {
		return h.orQueue(r, err)
	}
	matches, err := h.Visits.Matches(r.Context, r.Actor, review.Request)
	if err != nil {
		return err
	}
	return r.Render(pages.Request(review, matches))
}

// replied carries the answer to a declined request to the one page that shows it.
var replied = web.Kept[videocheck.Reply]{Name: "video_reply", For: time.Minute}

func (h Handler) decline(r *web.Request) error {
	reply, err := h.Visits.Decline(r.Context, r.Actor, r.ID("request"), videocheck.Closure(r.Field("closure")), r.Field("detail"))
	if err != nil {
		return err
	}
	return replied.Forward(r, reply, "/desk/video/declined")
}

func showReply(r *web.Request) error {
	reply, ok := replied.Take(r)
	if !ok {
		return r.Redirect("/desk/video")
	}
	return r.Render(pages.Declined(reply))
}

func (h Handler) showInvite(r *web.Request) error {
	options, err := h.Visits.Options(r.Context, r.Actor, r.ID("id"), r.ID("request"))
	if err != nil {
		return h.orQueue(r, err)
	}
	if r.Page.Submitted == nil {
		r.Page.Submitted = pages.Suggested(options, r.Clock.Today())
	}
	return r.Render(pages.Invite(options, r.ID("request")))
}

func (h Handler) invite(r *web.Request) error {
	ticket, err := h.Visits.Invite(r.Context, r.Actor, videocheck.Invitation{
		PatientID: r.ID("id"), RequestID: r.ID("request"), Why: desk.Circumstance(r),
		When:     videocheck.When{Now: r.Field("when") == "now", Date: r.Date("date"), Time: r.Field("time")},
		Delivery: videocheck.Delivery(r.Field("delivery")),
	})
	if err != nil {
		return err
	}
	return issued.Forward(r, issuedTicket{r.ID("id"), ticket}, "/desk/video/invited")
}

func (h Handler) showTicket(r *web.Request) error {
	ticket, ok := issued.Take(r)
	if !ok {
		return r.Redirect("/desk/video")
	}
	patient, err := h.People.OpenAtDesk(r.Context, r.Actor, ticket.Patient)
	if err != nil {
		return err
	}
	return r.Render(pages.Ticket(patient, ticket.Ticket))
}

func (h Handler) cancel(r *web.Request) error {
	if err := h.Visits.Cancel(r.Context, r.Actor, r.ID("id")); err != nil {
		return h.orQueue(r, err)
	}
	return r.Done("/desk/video", "notice.video_cancelled")
}

func (h Handler) claim(r *web.Request) error {
	take := h.Visits.Claim
	if r.Ticked("take_over") {
		take = h.Visits.TakeOver
	}
	call, err := take(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return h.orQueue(r, err)
	}
	return r.Redirect(pages.CallPath(call.ID))
}

func (h Handler) showCall(r *web.Request) error {
	briefing, err := h.Visits.Brief(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Briefed(briefing))
}

func (h Handler) decide(r *web.Request) (err error) {
	id := r.ID("id")
	switch r.Field("decision") {
	case "approve":
		err = h.Visits.Approve(r.Context, r.Actor, id, desk.Documents(r))
	case "refuse":
		err = h.Visits.Refuse(r.Context, r.Actor, id, videocheck.Ground(r.Field("ground")), r.Field("detail"))
	case "wrong_file":
		err = h.Visits.WrongFile(r.Context, r.Actor, id, r.Field("mix_up"))
	case "release":
		err = h.Visits.Release(r.Context, r.Actor, id)
	default:
		err = fault.ErrNotFound
	}
	if err != nil && !errors.Is(err, videocheck.ErrCallOver) {
		return err
	}
	return r.Redirect(pages.CallPath(id))
}

// clerkProgress is what static/video-clerk.js and video-watch.js poll for.
type clerkProgress struct {
	Live       bool                 `json:"live"`
	Undecided  bool                 `json:"undecided"`
	Approvable bool                 `json:"approvable"`
	State      videocheck.Aftermath `json:"state"`
	Refusals   int                  `json:"refusals"`
	Carried    bool                 `json:"carried"`
	Stills     videocheck.Stills    `json:"stills"`
	Pictures   []string             `json:"pictures"`
}

func (h Handler) attend(r *web.Request) error {
	status, err := h.Visits.Status(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	stills, err := h.Vault.List(r.Context, r.Actor, status.Call.ID)
	if err != nil {
		return err
	}
	progress := clerkProgress{
		Live: status.Live, Undecided: status.Undecided, Approvable: status.Approvable, State: status.Aftermath, Refusals: status.Refusals,
		Carried: status.Call.CarriedAt != nil, Stills: status.Call.Stills, Pictures: []string{},
	}
	for _, still := range stills {
		progress.Pictures = append(progress.Pictures, pages.StillPath(still.ID))
	}
	return r.Fiber.JSON(progress)
}

func (h Handler) wantStill(r *web.Request) error {
	return noContent(r, h.Visits.WantStill(r.Context, r.Actor, r.ID("id")))
}

func (h Handler) showStill(r *web.Request) error {
	document, content, err := h.Vault.Open(r.Context, r.Actor, r.ID("id"))
	switch {
	case err != nil:
		return err
	case document.Purpose != evidence.Identity || document.MediaType != evidence.JPEG:
		return fault.ErrNotFound
	}
	r.Fiber.Set(fiber.HeaderContentType, string(evidence.JPEG))
	return r.Fiber.Send(content)
}
