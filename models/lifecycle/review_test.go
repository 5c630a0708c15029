package lifecycle_test

import (
	"encoding/csv"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"vestibule/models/credential"
	"vestibule/models/demo"
	"vestibule/models/entitlement"
	"vestibule/models/fault"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
	"vestibule/models/registration"
	"vestibule/models/review"
)

// reviewed is a clinic whose clinician has two services from sponsor. Drugs needs labs.
type reviewed struct {
	clinic
	responsible, sponsor, clinician demo.User
	labs                            entitlement.Service
}

func newReviewed(t *testing.T) reviewed {
	c, ctx := newClinic(t), t.Context()
	r := reviewed{c, c.Staff(people.ResponsiblePerson), c.Staff(people.Sponsor), c.Staff(people.Clinician), Must(c.Offer(ctx, entitlement.Service{Code: "labs"}))}
	drugs := Must(c.Offer(ctx, entitlement.Service{Code: "drugs", Prerequisites: []uuid.UUID{r.labs.ID}}))
	Check(t, c.Entitle(ctx, r.sponsor.Actor, r.clinician.Actor, r.labs, drugs))
	return r
}

func (r reviewed) start() uuid.UUID {
	return Must(r.Reviews.Start(r.T.Context(), r.responsible.Actor, r.Organization.ID)).ID
}

// share names what a reviewer has to decide by service or first role.
func (c clinic) share(reviewer demo.User, id uuid.UUID) map[string]review.Item {
	items := map[string]review.Item{}
	for _, item := range Must(c.Reviews.Work(c.T.Context(), reviewer.Actor, id)).Items {
		items[nameOf(item)] = item
	}
	return items
}

func nameOf(item review.Item) string {
	if len(item.Roles) > 0 {
		return string(item.Roles[0])
	}
	return item.Service.Code
}

func names(items map[string]review.Item) string {
	return strings.Join(slices.Sorted(maps.Keys(items)), " ")
}

func idsOf(items map[string]review.Item) (ids []uuid.UUID) {
	for _, item := range items {
		ids = append(ids, item.ID)
	}
	return ids
}

func (c clinic) outcomes(id uuid.UUID) string {
	var all []string
	for _, item := range Must(c.Reviews.Report(c.T.Context(), c.officer, id)).Items {
		all = append(all, nameOf(item)+" "+string(item.Outcome))
	}
	slices.Sort(all)
	return strings.Join(all, ", ")
}

func TestEachAccessGoesToItsSponsorAndNobodyReviewsTheirOwn(t *testing.T) {
	r, ctx := newReviewed(t), t.Context()
	authority, colleague := r.Staff(people.RegistrationAuthority), r.Staff(people.HelpDesk, people.Sponsor)
	id := r.start()
	Equal(t, "the sponsor's", names(r.share(r.sponsor, id)), "clinician drugs labs")
	Equal(t, "another sponsor's", names(r.share(colleague, id)), "")
	Equal(t, "the responsible person's", names(r.share(r.responsible, id)), "help_desk registration_authority sponsor")
	Equal(t, "the authority's", names(r.share(authority, id)), "responsible_person")

	own := review.Answers{Keep: idsOf(r.share(authority, id))}
	Want(t, r.Reviews.Decide(ctx, r.responsible.Actor, id, own), review.ErrNothingDecided)
	Want(t, r.Reviews.Decide(ctx, actor(r.Neighbour(), review.Roles()...), id, own), fault.ErrNotFound)
	Want(t, r.Reviews.Decide(ctx, r.clinician.Actor, id, own), fault.ErrForbidden)
	Want(t, r.Reviews.Decide(ctx, authority.Actor, id, review.Answers{Remove: own.Keep, Reason: "Left"}), lifecycle.ErrLastOfficer)

	r.suspend(r.sponsor, lifecycle.UserRequest)
	Equal(t, "another sponsor's, with the first away", names(r.share(colleague, id)), "clinician drugs labs")
	r.Time.Advance(days(30) - time.Second)
	Equal(t, "the responsible person's, not yet overdue", len(r.share(r.responsible, id)), 3)
	Equal(t, "late too soon", Must(review.Late(r.DB, r.Organization.ID, r.Clock.Now())), 0)
	r.Time.Advance(time.Second)
	Equal(t, "the responsible person's, overdue", len(r.share(r.responsible, id)), 6)
	Equal(t, "the privacy officer's to-do", Must(r.Reviews.ToDo(ctx, r.officer))[0].Count, 7)
}

func TestAReviewRemovesWhatIsNotNeededAndEndsAsAReport(t *testing.T) {
	r, ctx := newReviewed(t), t.Context()
	authority, leaver := r.Staff(people.RegistrationAuthority), r.Staff(people.Clerk)
	id := r.start()
	r.Time.Advance(time.Hour)
	Check(t, r.Entitlements.NoteUse(r.DB, Must(r.Entitlements.Decide(r.DB, r.clinician.Actor.ID, r.labs.ID)).Under[0]))
	share := r.share(r.sponsor, id)
	Equal(t, "last use of labs", share["labs"].LastUsedAt.Equal(r.Clock.Now()), true)
	Equal(t, "drugs was never used", share["drugs"].LastUsedAt == nil, true)

	answers := review.Answers{Keep: []uuid.UUID{share["clinician"].ID, share["drugs"].ID}, Remove: []uuid.UUID{share["labs"].ID, share["clerk"].ID}}
	Want(t, r.Reviews.Decide(ctx, r.sponsor.Actor, id, answers), review.ErrReasonMissing)
	answers.Reason = "Moved wards"
	Check(t, r.Reviews.Decide(ctx, r.sponsor.Actor, id, answers))
	Equal(t, "entitlements left", r.Count(`entitlements WHERE ended_at IS NULL`), 0)
	r.wantState(r.clinician, credential.Active)
	r.wantState(leaver, credential.Suspended)

	_, err := r.Reviews.Last(r.DB, r.Organization.ID)
	Want(t, err, fault.ErrNotFound)
	for _, reviewer := range []demo.User{r.responsible, authority} {
		Check(t, r.Reviews.Decide(ctx, reviewer.Actor, id, review.Answers{Keep: idsOf(r.share(reviewer, id))}))
	}
	Equal(t, "closed now", Must(r.Reviews.Last(r.DB, r.Organization.ID)).ClosedAt.Equal(r.Clock.Now()), true)
	Equal(t, "report", r.outcomes(id),
		"clerk removed, clinician kept, drugs lapsed, labs removed, registration_authority kept, responsible_person kept, sponsor kept")
	Equal(t, "a decision can be changed", r.DB.Exec(`UPDATE review_items SET outcome = 'kept'`).Error == nil, false)
}

func TestOneOrganizationsReviewLeavesAClinicianWorkingForAnother(t *testing.T) {
	r, ctx := newReviewed(t), t.Context()
	neighbour := r.Neighbour()
	Check(t, neighbour.Entitle(ctx, actor(neighbour, people.Sponsor), r.clinician.Actor, r.labs))
	ward := registration.Group{OrganizationID: r.Organization.ID, Name: "Ward 4", Members: []uuid.UUID{r.clinician.Actor.ID}}
	Check(t, r.Registrations.SaveGroup(ctx, r.responsible.Actor, ward))
	id := r.start()
	leaver := review.Answers{Remove: []uuid.UUID{r.share(r.responsible, id)["clinician"].ID}, Reason: "Left"}
	Check(t, r.Reviews.Decide(ctx, r.responsible.Actor, id, leaver))

	r.wantState(r.clinician, credential.Active)
	Equal(t, "roles here, a group's included", Must(people.LoadPosts(r.DB, r.clinician.Actor.ID)).WorksAt(r.Organization.ID), false)
	Equal(t, "joining and leaving the group, on record", len(r.Events("sponsors.group_changed")), 2)
	Equal(t, "entitlements here", r.Count(`entitlements WHERE ended_at IS NULL AND organization_id = ?`, r.Organization.ID), 0)
	Equal(t, "entitlements there", r.Count(`entitlements WHERE ended_at IS NULL`), 1)
}

func TestAReviewOpensEachYearEvenIfTheLastWasIgnored(t *testing.T) {
	c := newClinic(t)
	c.Staff(people.Clinician)
	c.wait(days(review.DaysApart) - time.Hour)
	Equal(t, "reviews an hour early", c.Count(`reviews`), 0)
	c.wait(time.Hour)
	c.wait(days(review.DaysApart))
	campaigns := Must(c.Reviews.Schedules(t.Context(), c.officer))[0].Campaigns
	Equal(t, "reviews", len(campaigns), 2)
	Equal(t, "the second is due a year after the first opened", campaigns[0].DueAt.Sub(campaigns[1].OpenedAt), days(365))
	Equal(t, "the first", c.outcomes(campaigns[1].ID), "clinician unreviewed")
	Equal(t, "the second", c.outcomes(campaigns[0].ID), "clinician waiting")
}

func TestTheAccountListNamesAuthorizersAndIsSafeInASpreadsheet(t *testing.T) {
	r, ctx := newReviewed(t), t.Context()
	patient := r.patient(func(file *people.File) { file.Given = `=HYPERLINK("x")` })
	r.suspend(patient, lifecycle.UserRequest)
	neighbour := r.Neighbour()
	neighbour.Staff(people.Clerk)
	list := func(reader people.Actor) map[string]string {
		var file strings.Builder
		Check(t, r.Reviews.ExportAccounts(ctx, reader, r.Organization.ID, &file))
		rows := map[string]string{}
		for _, row := range Must(csv.NewReader(strings.NewReader(file.String())).ReadAll())[1:] {
			rows[row[1]] = strings.Join(slices.Concat(row[2:6], row[8:]), " | ")
		}
		return rows
	}

	all := list(r.officer)
	Equal(t, "accounts", len(all), 4)
	Equal(t, "the patient", all[patient.UserID], `'=HYPERLINK("x") Fréchette | patient | AL2 | suspended | Ilse Marchetti |  | `)
	Equal(t, "the clinician", all[r.clinician.UserID],
		"Quinn Zhivkov | staff | AL2 | active | operator | clinician (operator) | labs (Quinn Zhivkov), drugs (Quinn Zhivkov)")
	Equal(t, "accounts for a registrar", len(list(actor(r.Clinic, people.Registrar))), 3)
	Equal(t, "staff accounts", len(Must(r.Reviews.StaffAccounts(r.DB, r.Organization.ID))), 3)
	Equal(t, "rows in the whole list", Must(r.Reviews.WriteAccountList(r.DB, r.Organization.ID, io.Discard)), 4)
	for _, reader := range []people.Actor{r.sponsor.Actor, actor(neighbour, people.PrivacyOfficer)} {
		Want(t, r.Reviews.ExportAccounts(ctx, reader, r.Organization.ID, io.Discard), fault.ErrNotFound)
	}
	Equal(t, "downloads recorded", len(r.Events("accounts.exported")), 2)
}
