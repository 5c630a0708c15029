package entitlement_test

import (
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"pgregory.net/rapid"

	"vestibule/models/audit"
	. "vestibule/models/entitlement"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

type clinic struct {
	*Clinic
	sponsor, administrator, user people.Actor
	labs                         Service
}

func open(t *testing.T) clinic {
	t.Parallel()
	c := clinic{Clinic: New(t)}
	c.sponsor, c.administrator = Must(c.Bystander(t.Context(), people.Sponsor)), Must(c.Bystander(t.Context(), people.SystemAdministrator))
	c.user, c.labs = c.Staff(people.Clinician).Actor, c.offer(Service{Code: "labs"})
	return c
}

func (c clinic) offer(service Service) Service { return Must(c.Offer(c.T.Context(), service)) }

func (c clinic) ask(who people.Actor, service Service, purpose Purpose) (Entitlement, error) {
	return c.Entitlements.Request(c.T.Context(), who, Ask{PersonID: who.ID, OrganizationID: c.Organization.ID, ServiceID: service.ID, Purpose: purpose})
}

func (c clinic) decide(service Service) Decision {
	return Must(c.Entitlements.Decide(c.DB, c.user.ID, service.ID))
}

func (c clinic) missing(service Service, want error) {
	c.T.Helper()
	decision := c.decide(service)
	if decision.Allowed() || !slices.ContainsFunc(decision.Missing, func(p fault.Problem) bool { return p.Is(want) }) {
		c.T.Errorf("%s: allowed %v, missing %v, want %v", service.Code, decision.Allowed(), decision.Missing, want)
	}
}

func refusal[T any](_ T, err error) error { return err }

func TestAccessNeedsARequestASponsorAndAnAcknowledgement(t *testing.T) {
	c, ctx := open(t), t.Context()
	sponsor := c.Staff(people.Sponsor).Actor
	c.missing(c.labs, ErrNotRequested)
	ask := c.decide(c.labs).Ask
	Equal(t, "only a sponsor who can sign in is suggested", len(ask) == 1 && ask[0].Email == sponsor.Email, true)

	e := Must(c.ask(c.user, c.labs, Care))
	c.missing(c.labs, ErrNotApproved)
	Want(t, refusal(c.ask(c.user, c.labs, Care)), ErrAlreadyAsked)
	Check(t, c.Entitlements.Acknowledge(ctx, c.user, []uuid.UUID{e.ID}))
	c.missing(c.labs, ErrNotApproved)
	Want(t, c.Entitlements.Approve(ctx, c.administrator, e.ID), fault.ErrNotFound)
	Want(t, c.Entitlements.Approve(ctx, Must(c.Neighbour().Bystander(ctx, people.Sponsor)), e.ID), fault.ErrNotFound)

	approvals, _ := Together(4, func(int) error { return c.Entitlements.Approve(ctx, sponsor, e.ID) })
	Equal(t, "approvals", approvals, 1)
	c.missing(c.labs, ErrUnacknowledged)
	Want(t, c.Entitlements.Acknowledge(ctx, c.user, nil), ErrServicesUnread)
	Check(t, c.Entitlements.Acknowledge(ctx, sponsor, []uuid.UUID{e.ID}))
	c.missing(c.labs, ErrUnacknowledged)
	Check(t, c.Entitlements.Acknowledge(ctx, c.user, []uuid.UUID{e.ID}))
	Equal(t, "sponsor", c.decide(c.labs).Under[0].SponsorID.UUID, sponsor.ID)
	Equal(t, "approval mail", c.Count("notices WHERE message = 'mail.access_approved' AND person_id = ?", c.user.ID), 1)

	c.Time.Advance(181 * 24 * time.Hour)
	c.missing(c.labs, ErrAccountStopped)
	Equal(t, "usable while suspended", len(Must(c.Entitlements.Usable(c.DB, c.user.ID))), 0)
}

func TestNobodyApprovesTheirOwnAccess(t *testing.T) {
	c, ctx := open(t), t.Context()
	e := Must(c.ask(c.sponsor, c.labs, Care))
	Equal(t, "a sponsor's own request", e.State, Requested)
	Equal(t, "their queue", len(Must(c.Entitlements.Waiting(ctx, c.sponsor))), 0)
	Want(t, c.Entitlements.Approve(ctx, c.sponsor, e.ID), ErrOwnAccess)
	if c.DB.Exec(`UPDATE entitlements SET state = 'approved', sponsor_id = person_id, approved_at = now()`).Error == nil {
		t.Error("the database let someone sponsor themselves")
	}
	Check(t, c.Entitlements.Approve(ctx, Must(c.Bystander(ctx, people.Sponsor)), e.ID))

	forOther := Ask{PersonID: c.user.ID, OrganizationID: c.Organization.ID, ServiceID: c.labs.ID, Purpose: Care}
	Want(t, refusal(c.Entitlements.Request(ctx, c.administrator, forOther)), fault.ErrNotFound)
	Equal(t, "a registrar's request", Must(c.Entitlements.Request(ctx, Must(c.Bystander(ctx, people.Registrar)), forOther)).State, Requested)
}

func TestEachCriterionRefusesThenAdmits(t *testing.T) {
	c, ctx := open(t), t.Context()
	nurses := c.offer(Service{Code: "nurses", Colleges: []people.College{people.Nurse, "midwife"}})
	Check(t, c.Designate(ctx, c.user, people.Designation{College: people.Pharmacist, Licence: "1"}))
	Want(t, refusal(c.ask(c.user, nurses, Care)), ErrDesignation)
	Check(t, c.Designate(ctx, c.user, people.Designation{College: "midwife", Licence: "1"}))
	Check(t, refusal(c.ask(c.user, nurses, Care)))

	study := c.offer(Service{Code: "study", Purpose: Research})
	Want(t, refusal(c.ask(c.user, study, Care)), ErrPurpose)
	Check(t, refusal(c.ask(c.user, study, Research)))

	console := c.offer(Service{Code: "console", AdministratorsOnly: true})
	Want(t, refusal(c.ask(c.user, console, Administration)), ErrAdministrators)
	Check(t, refusal(c.ask(c.administrator, console, Administration)))

	drugs := c.offer(Service{Code: "drugs", Prerequisites: []uuid.UUID{c.labs.ID}})
	Want(t, refusal(c.ask(c.user, drugs, Care)), ErrPrerequisite)
	labs, e := Must(c.ask(c.user, c.labs, Care)), Must(c.ask(c.user, drugs, Care))
	Want(t, c.Entitlements.Approve(ctx, c.sponsor, e.ID), ErrPrerequisite)
	Check(t, c.Entitlements.Approve(ctx, c.sponsor, labs.ID))
	Check(t, c.Entitlements.Approve(ctx, c.sponsor, e.ID))
	Check(t, c.Entitlements.Acknowledge(ctx, c.user, []uuid.UUID{e.ID}))
	c.missing(drugs, ErrPrerequisite)
	Check(t, c.Entitlements.Acknowledge(ctx, c.user, []uuid.UUID{labs.ID}))
	Check(t, c.Entitlements.NoteUse(c.DB, c.decide(drugs).Under[0]))
	Equal(t, "a use counts for the prerequisite too", c.Count("entitlements WHERE last_used_at IS NOT NULL"), 2)
}

func TestALevelMustMeetTheHighestAmongAServiceAndItsPrerequisites(t *testing.T) {
	c, ctx := open(t), t.Context()
	Want(t, refusal(c.Offer(ctx, Service{Code: "chart", Level: people.AL1, Personal: true})), fault.Refusal("problem.service_needs_al2"))
	c.offer(Service{Code: "chart", Level: people.AL2, Personal: true})
	vault := c.offer(Service{Code: "vault", Level: people.AL3})
	viewer := c.offer(Service{Code: "viewer", Level: people.AL1, Prerequisites: []uuid.UUID{vault.ID}})
	c.missing(viewer, ErrLevel)
	Equal(t, "level demanded", c.decide(viewer).Level, people.AL3)
	c.user = Must(c.EntitledClinician(ctx, people.AL3, vault, viewer)).Actor
	Equal(t, "allowed at AL3", c.decide(viewer).Allowed(), true)

	vault.Prerequisites = []uuid.UUID{viewer.ID}
	Want(t, refusal(c.Entitlements.Save(ctx, c.administrator, vault, true)), fault.Refusal("problem.prerequisite_circular"))
}

func TestAServiceDemandsAtLeastWhatEachPrerequisiteDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		catalogue := make(Catalogue, rapid.IntRange(1, 8).Draw(t, "services"))
		for i := range catalogue {
			catalogue[i] = Service{ID: uuid.UUID{byte(i + 1)}, Level: people.Level(rapid.IntRange(1, 3).Draw(t, "level"))}
			for _, j := range rapid.SliceOfN(rapid.ByteRange(1, byte(len(catalogue))), 0, 3).Draw(t, "prerequisites") {
				catalogue[i].Prerequisites = append(catalogue[i].Prerequisites, uuid.UUID{j}) // Cycles included.
			}
		}
		for _, service := range catalogue {
			want := service.Level
			for _, id := range service.Prerequisites {
				prerequisite, _ := catalogue.Find(id)
				want = max(want, catalogue.Level(prerequisite))
			}
			if got := catalogue.Level(service); got != want {
				t.Fatalf("got %v, want %v", got, want)
			}
		}
	})
}

func TestSomeoneWithSeveralRolesAcknowledgesEach(t *testing.T) {
	c, ctx := open(t), t.Context()
	Equal(t, "to acknowledge with one role", Must(c.Entitlements.Unread(ctx, c.user)).Count(), 0)
	c.user = c.Staff(people.Clinician, people.Clerk).Actor
	e := Must(c.ask(c.user, c.labs, Care))
	Check(t, c.Entitlements.Approve(ctx, c.sponsor, e.ID))
	ids := Must(c.Entitlements.Unread(ctx, c.user)).IDs()
	Want(t, c.Entitlements.Acknowledge(ctx, c.user, ids[:2]), ErrRolesUnread)
	c.missing(c.labs, ErrUnacknowledged)
	Check(t, c.Entitlements.Acknowledge(ctx, c.user, ids))
	Equal(t, "allowed", c.decide(c.labs).Allowed(), true)
	Equal(t, "events", len(c.Events("role.acknowledged")), 2)
}

func TestRevokedAccessReturnsOnlyByANewRequest(t *testing.T) {
	c, ctx := open(t), t.Context()
	var lost []uuid.UUID
	c.Entitlements.OnLost = append(c.Entitlements.OnLost, func(_ *gorm.DB, _ audit.Origin, e Entitlement) error {
		lost = append(lost, e.ServiceID)
		return nil
	})
	drugs, hospital := c.offer(Service{Code: "drugs", Prerequisites: []uuid.UUID{c.labs.ID}}), c.Neighbour()
	theirSponsor := Must(hospital.Bystander(ctx, people.Sponsor))
	Check(t, c.Entitle(ctx, c.sponsor, c.user, c.labs, drugs))
	Check(t, hospital.Entitle(ctx, theirSponsor, c.user, c.labs))
	under := c.decide(c.labs).Under
	Equal(t, "organizations", len(under), 2)

	Want(t, c.Entitlements.Withdraw(ctx, theirSponsor, under[0].ID, "Left"), fault.ErrNotFound)
	Want(t, c.Entitlements.Withdraw(ctx, c.sponsor, under[0].ID, " "), fault.Refusal("problem.give_reason"))
	mend := c.BreakTrail()
	Equal(t, "revoked with no trail", c.Entitlements.Withdraw(ctx, c.sponsor, under[0].ID, "Left") == nil, false)
	mend()
	Check(t, c.Entitlements.Withdraw(ctx, c.sponsor, under[0].ID, "Left"))
	Equal(t, "told of it and of its dependent", slices.Equal(lost, []uuid.UUID{c.labs.ID, drugs.ID}), true)
	Equal(t, "what is left", c.decide(c.labs).Under[0].Organization.ID, hospital.Organization.ID)

	Want(t, c.Entitlements.Approve(ctx, c.sponsor, under[0].ID), ErrAnswered)
	if c.DB.Exec(`UPDATE entitlements SET state = 'active', ended_at = NULL WHERE id = ?`, under[0].ID).Error == nil {
		t.Error("the database let revoked access return")
	}
	Check(t, c.Entitle(ctx, c.sponsor, c.user, c.labs))
	Equal(t, "organizations again", len(c.decide(c.labs).Under), 2)
	c.missing(drugs, ErrNotRequested)
}

func TestTighteningAServiceRevokesOnlyOnceConfirmed(t *testing.T) {
	c, ctx := open(t), t.Context()
	Check(t, c.Entitle(ctx, c.sponsor, c.user, c.labs))
	strict := c.labs
	strict.Level = people.AL3
	Want(t, refusal(c.Entitlements.Save(ctx, c.sponsor, strict, true)), fault.ErrForbidden)
	Want(t, refusal(c.Entitlements.Save(ctx, c.administrator, strict, false)), ErrWouldRevoke)
	Equal(t, "allowed after the refusal", c.decide(c.labs).Allowed(), true)
	Must(c.Entitlements.Save(ctx, c.administrator, strict, true))
	Equal(t, "the holder is told", c.Count("notices WHERE message = 'mail.access_revoked' AND person_id = ?", c.user.ID), 1)
	Must(c.Entitlements.Save(ctx, c.administrator, c.labs, false))
	c.missing(c.labs, ErrNotRequested)
	Want(t, refusal(c.Offer(ctx, Service{Code: "LABS"})), fault.Refusal("problem.service_code_taken"))
}
