package delegation

import (
	"slices"
	"time"

	"github.com/a-h/templ"
	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/delegation"
	"vestibule/models/fault"
	"vestibule/models/people"
	pages "vestibule/views/delegation"
	"vestibule/views/ui"
)

const sharingPath = pages.SharingPath

// chosen is whom a patient is about to share with: someone with an account, or else a guest to invite.
type chosen struct {
	// Key is in the last page's address, so that a form in another tab cannot share with this person.
	Key       uuid.UUID
	Recipient delegation.Recipient
	Guest     delegation.Identity
}

var choosing = web.Kept[chosen]{Name: "sharing", For: time.Hour}

func (h Handler) sharingRoutes() []web.Route {
	patients := web.Patients()
	return slices.Concat(
		[]web.Route{web.Get(sharingPath, patients, h.showCircle).Listed(ui.MainMenu, "sharing.menu", "")},
		web.Form(sharingPath+"/new", patients, web.Show(pages.Way()), chooseWay),
		web.Form(sharingPath+"/account", patients, showLookUp, h.lookUp),
		web.Form(sharingPath+"/guest", patients, showGuest, nameGuest),
		web.Form(sharingPath+"/with/:key", patients, withChosen(showScope), withChosen(h.share)),
		web.Form(sharingPath+"/invitations/:id", patients, h.showInvitation, h.uninvite),
		web.Form(sharingPath+"/:id/change", patients, h.circlePage(pages.Rescope), h.rescope),
		web.Form(sharingPath+"/:id/object", patients, h.circlePage(pages.Object), h.object),
		[]web.Route{web.Post(sharingPath+"/:id/withdraw", patients, h.withdraw)},
	)
}

func (h Handler) showCircle(r *web.Request) error {
	circle, err := h.Delegations.Circle(r.Context, r.Actor)
	if err != nil {
		return err
	}
	return r.Render(pages.Circle(circle))
}

// circlePage shows something about the patient's delegation in the path.
func (h Handler) circlePage(page func(delegation.Delegation) templ.Component) web.Handler {
	return func(r *web.Request) error {
		circle, err := h.Delegations.Circle(r.Context, r.Actor)
		if err != nil {
			return err
		}
		d, err := pick(circle.Delegations, r.ID("id"))
		if err != nil {
			return err
		}
		return r.Render(page(d))
	}
}

func chooseWay(r *web.Request) error {
	if way := r.Field("way"); way == "account" || way == "guest" {
		return r.Redirect(sharingPath + "/" + way)
	}
	return fault.Field("way", "problem.sharing_way_missing")
}

func showLookUp(r *web.Request) error {
	who, _ := choosing.Get(r)
	return r.Render(pages.LookUp(who.Recipient))
}

func (h Handler) lookUp(r *web.Request) error {
	recipient, err := h.Delegations.LookUp(r.Context, r.Actor, r.Field("user_id"), r.Field("family_name"))
	if err != nil {
		return err
	}
	return choose(r, chosen{Recipient: recipient})
}

func showGuest(r *web.Request) error {
	who, _ := choosing.Get(r)
	return r.Render(pages.Guest(who.Guest))
}

func nameGuest(r *web.Request) error {
	guest := delegation.Applicant{Identity: readIdentity(r), Contact: people.Contact{Language: r.Page.Language}}
	if err := guest.Check(r.Clock.Today()); err != nil {
		return err
	}
	return choose(r, chosen{Guest: guest.Identity})
}

func choose(r *web.Request, who chosen) error {
	who.Key = uuid.New()
	return choosing.Forward(r, who, sharingPath+"/with/"+who.Key.String())
}

func withChosen(step func(*web.Request, chosen) error) web.Handler {
	return func(r *web.Request) error {
		who, ok := choosing.Find(r, func(kept chosen) bool { return kept.Key == r.ID("key") })
		if !ok {
			return r.Redirect(sharingPath)
		}
		return step(r, who)
	}
}

func showScope(r *web.Request, who chosen) error {
	return r.Render(pages.Scope(who.Recipient, who.Guest))
}

func (h Handler) share(r *web.Request, who chosen) error {
	if who.Recipient.ID == uuid.Nil {
		return h.invite(r, who.Guest)
	}
	if err := h.Delegations.Share(r.Context, r.Actor, who.Recipient.ID, readChoice(r)); err != nil {
		return err
	}
	choosing.Take(r)
	return r.Done(sharingPath, "notice.sharing_saved")
}

func (h Handler) invite(r *web.Request, guest delegation.Identity) error {
	request, err := h.Delegations.Invite(r.Context, r.Actor, guest, readChoice(r))
	if err != nil {
		return err
	}
	choosing.Take(r)
	return r.Redirect(pages.InvitationPath(request))
}

func (h Handler) showInvitation(r *web.Request) error {
	circle, err := h.Delegations.Circle(r.Context, r.Actor)
	if err != nil {
		return err
	}
	for _, request := range circle.Invited {
		if request.ID == r.ID("id") {
			return r.Render(pages.Invitation(request))
		}
	}
	return r.Render(pages.Circle(circle))
}

func (h Handler) uninvite(r *web.Request) error {
	return r.Finish(h.Delegations.Uninvite(r.Context, r.Actor, r.ID("id")), sharingPath, "notice.sharing_uninvited")
}

func (h Handler) rescope(r *web.Request) error {
	return r.Finish(h.Delegations.Rescope(r.Context, r.Actor, r.ID("id"), readChoice(r)), sharingPath, "notice.sharing_saved")
}

func (h Handler) withdraw(r *web.Request) error {
	return r.Finish(h.Delegations.Withdraw(r.Context, r.Actor, r.ID("id")), sharingPath, "notice.delegation_ended")
}

func (h Handler) object(r *web.Request) error {
	return r.Finish(h.Delegations.Object(r.Context, r.Actor, r.ID("id"), r.Paragraphs("note")), sharingPath, "notice.delegation_paused")
}
