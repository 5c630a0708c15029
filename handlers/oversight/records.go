package oversight

import (
	"errors"
	"strconv"

	"github.com/google/uuid"

	"vestibule/handlers/web"
	"vestibule/models/accreditation"
	"vestibule/models/people"
	pages "vestibule/views/oversight"
)

// The forms by which officers keep the pack's own records.

func (h Handler) showAttestation(r *web.Request, organization uuid.UUID) error {
	last, err := h.Accreditation.LastAttestation(r.Context, r.Actor, organization)
	if err != nil {
		return err
	}
	return r.Render(pages.Attest(organization, last))
}

func (h Handler) attest(r *web.Request, organization uuid.UUID) error {
	var contacts []accreditation.Contact
	for _, duty := range append(accreditation.Duties(), accreditation.Liaison) {
		contacts = append(contacts, accreditation.Contact{
			Duty: duty, Name: r.Field(duty + "_name"), Phone: r.Field(duty + "_phone"), Email: r.Field(duty + "_email"),
		})
	}
	err := h.Accreditation.Attest(r.Context, r.Actor, organization, contacts, r.Ticked("agreed"))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.attested")
}

func (h Handler) exempt(r *web.Request, organization uuid.UUID) error {
	exemption := accreditation.Exemption{
		OrganizationID: organization, Rule: r.Field("rule"),
		Reason: r.Paragraphs("reason"), Approval: r.Field("approval"), Conditions: r.Paragraphs("conditions"),
	}
	exemption.Deadline, _ = r.Date("deadline").Date()
	err := h.Accreditation.Exempt(r.Context, r.Actor, exemption)
	return r.Finish(err, pages.PackPath(organization, ""), "notice.exemption_recorded")
}

func (h Handler) endExemption(r *web.Request) error {
	ended, err := h.Accreditation.EndExemption(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Done(pages.PackPath(ended.OrganizationID, ""), "notice.exemption_ended")
}

func (h Handler) describeChange(r *web.Request, organization uuid.UUID) error {
	err := h.Accreditation.PlanChange(r.Context, r.Actor, organization, changeEntry(r))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.change_recorded")
}

func (h Handler) markReported(r *web.Request) error {
	change, err := h.Accreditation.MarkReported(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Done(pages.PackPath(change.OrganizationID, ""), "notice.change_reported")
}

func changeEntry(r *web.Request) accreditation.ChangeEntry {
	return accreditation.ChangeEntry{
		Description: r.Paragraphs("description"), Effective: r.Date("effective"),
		NeedsApproval: r.Ticked("needs_approval"), Approval: r.Field("approval"), Approved: r.Date("approved"),
	}
}

func (h Handler) showChange(r *web.Request) error {
	change, err := h.Accreditation.Change(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.AmendChange(change))
}

func (h Handler) amendChange(r *web.Request) error {
	change, err := h.Accreditation.AmendChange(r.Context, r.Actor, r.ID("id"), revision(r), changeEntry(r))
	return finishAmendment(r, err, change.OrganizationID, "notice.change_recorded")
}

// revision is the one that the form showed.
func revision(r *web.Request) int {
	seen, _ := strconv.Atoi(r.Field("revision"))
	return seen
}

func finishAmendment(r *web.Request, err error, organization uuid.UUID, notice string) error {
	if errors.Is(err, accreditation.ErrRevised) {
		r.Form.Del("revision") // The page now shows the other revision, so saving again replaces it knowingly.
	}
	return r.Finish(err, pages.PackPath(organization, ""), notice)
}

func recommendationEntry(r *web.Request) accreditation.RecommendationEntry {
	return accreditation.RecommendationEntry{
		MadeBy: r.Field("made_by"), Description: r.Paragraphs("description"), Received: r.Date("received"), Due: r.Date("due"),
		Reply: r.Paragraphs("reply"), Replied: r.Date("replied"),
	}
}

func (h Handler) recommend(r *web.Request, organization uuid.UUID) error {
	err := h.Accreditation.Recommend(r.Context, r.Actor, organization, recommendationEntry(r))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.recommendation_recorded")
}

func (h Handler) showRecommendation(r *web.Request) error {
	recommendation, err := h.Accreditation.Recommendation(r.Context, r.Actor, r.ID("id"))
	if err != nil {
		return err
	}
	return r.Render(pages.Reply(recommendation))
}

func (h Handler) amendRecommendation(r *web.Request) error {
	recommendation, err := h.Accreditation.AmendRecommendation(r.Context, r.Actor, r.ID("id"), revision(r), recommendationEntry(r))
	return finishAmendment(r, err, recommendation.OrganizationID, "notice.recommendation_recorded")
}

func (h Handler) showAuthorizers(r *web.Request, organization uuid.UUID) error {
	appointments, err := h.Accreditation.Appointments(r.Context, r.Actor, organization)
	if err != nil {
		return err
	}
	return r.Render(pages.Authorizers(organization, appointments))
}

func (h Handler) nameAuthorizer(r *web.Request, organization uuid.UUID) error {
	err := h.Accreditation.NameAuthorizer(r.Context, r.Actor, organization, r.ChosenIDs("accounts"), r.Field("authorizer"))
	return r.Finish(err, pages.PackPath(organization, ""), "notice.authorizer_named")
}

func showQuestion(r *web.Request, organization uuid.UUID) error {
	return r.Render(pages.QuestionDuplicates(organization, r.Actor.Holds(people.ResponsiblePerson, organization)))
}

func (h Handler) questionDuplicates(r *web.Request, organization uuid.UUID) error {
	left, err := h.Accreditation.QuestionDuplicates(r.Context, r.Actor, organization)
	if left > 0 {
		return r.Finish(err, "/admin/duplicates", "notice.duplicates_left")
	}
	return r.Finish(err, "/admin/duplicates", "notice.duplicates_questioned")
}
