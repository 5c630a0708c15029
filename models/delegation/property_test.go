package delegation_test

import (
	"bytes"
	"errors"
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"vestibule/models/calendar"
	"vestibule/models/chart"
	. "vestibule/models/delegation"
	"vestibule/models/demo"
	"vestibule/models/enrolment"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	. "vestibule/models/modeltest"
	"vestibule/models/people"
)

// Each history is some hundreds of transactions. The command line can ask for more, or for others.
func init() { Must(0, errors.Join(flag.Set("rapid.checks", "25"), flag.Set("rapid.seed", "16"))) }

// subject is a patient with one item from each part of their record.
type subject struct {
	people.File
	actor people.Actor
	items map[chart.Part]uuid.UUID
}

// pair is the test's own account of what one person may open of one record.
type pair struct {
	patient  *subject
	delegate people.Actor
	id       uuid.UUID
	promise
	objected bool
}

type promise struct {
	authority Authority
	parts     []chart.Part
	lastDay   calendar.Date
	// pin is set until it is redeemed.
	pin     enrolment.Claim
	revoked bool
}

func (p *pair) over(today calendar.Date) bool {
	return p.authority == "" || p.revoked || !p.lastDay.IsZero() && today.After(p.lastDay) ||
		p.authority == Parent && p.patient.BirthDate.AgeOn(today) >= 16 || p.patient.Deceased && p.authority != EstateTrustee
}

func (p *pair) opens(today calendar.Date) []chart.Part {
	if p.over(today) || p.objected || p.pin.PIN != "" {
		return nil
	}
	var open []chart.Part
	for _, part := range p.parts {
		if p.authority != Parent || part == chart.Allergies || part == chart.Immunizations { // The child is 15.
			open = append(open, part)
		}
	}
	return open
}

type world struct {
	clinic
	pairs []*pair
	// opened and refused count the readings, so that the test cannot pass by never opening anything.
	opened, refused int
}

func TestNothingOpensWithoutALiveGrantThatCoversIt(t *testing.T) {
	w := &world{clinic: newClinic(t)}
	start, patients := w.Clock.Now(), []*subject{w.subject("2010-04-20"), w.subject("1950-01-01")}
	for _, family := range []string{"Abara", "Brandt"} {
		_, user := w.Enrolled(w.clerk, true, named("Sam", family))
		for _, patient := range patients {
			w.pairs = append(w.pairs, &pair{patient: patient, delegate: user.Actor})
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		w.restart(start)
		for range 20 {
			p := w.pairs[rapid.IntRange(0, len(w.pairs)-1).Draw(t, "pair")]
			w.act(t, p)
			w.probe(t, p)
		}
		for _, p := range w.pairs {
			w.probe(t, p)
		}
	})
	if w.opened < 50 || w.refused < 50 {
		t.Errorf("only %d readings opened and %d were refused", w.opened, w.refused)
	}
}

func (w *world) subject(birth string) *subject {
	file, user := w.Enrolled(w.clerk, false, born(birth))
	Check(w.T, demo.ImportRecords(w.T.Context(), w.Importer, w.Organization.ID, []people.File{file}))
	s := &subject{file, user.Actor, map[chart.Part]uuid.UUID{}}
	for _, section := range Must(w.Chart.Overview(w.T.Context(), user.Actor, file.ID)).Sections {
		s.items[section.Part] = section.Topics[0].Lead().ID
	}
	return s
}

func (w *world) restart(now time.Time) {
	w.Time.Set(now)
	w.Exec(`UPDATE delegations SET closed_on = '2026-01-01', cause = 'revoked' WHERE closed_on IS NULL;
		UPDATE objections SET lifted_at = raised_at, lifted_by = raised_by WHERE lifted_at IS NULL;
		UPDATE patients SET deceased = false WHERE deceased`)
	for _, p := range w.pairs {
		p.promise, p.objected, p.patient.Deceased = promise{}, false, false
	}
}

func (w *world) act(t *rapid.T, p *pair) {
	ctx, clerk, s := w.T.Context(), w.clerk.Actor, w.Delegations
	var err error
	switch action := rapid.SampledFrom([]string{"wait", "change", "object", "wait", "end", "sweep", "wait", "die"}).Draw(t, "action"); {
	case action == "wait":
		w.Time.Advance(time.Duration(rapid.SampledFrom([]int{1, 13, 14, 24, 24 * 9, 24 * 25}).Draw(t, "hours")) * time.Hour)
	case action == "sweep":
		err = s.Sweep(ctx)
	case action == "die":
		p.patient.Deceased = true
		w.Exec(`UPDATE patients SET deceased = true WHERE id = ?`, p.patient.ID)
	case p.over(w.Clock.Today()):
		err = w.grant(t, p)
	case action == "object" && !p.objected:
		p.objected, err = true, s.RecordObjection(ctx, clerk, p.id, FromCourt, "Order", evidence.Upload{})
	case action == "object":
		p.objected, err = false, s.Lift(ctx, clerk, p.id, Must(s.Case(ctx, clerk, p.id)).Disputes[0].ID, "Varied")
	case action == "change" && p.authority == Chosen:
		err = s.Rescope(ctx, p.patient.actor, p.id, w.choose(t, p))
	case action == "change":
		err = w.redeem(p)
	case p.authority == Chosen:
		p.revoked, err = true, s.Withdraw(ctx, p.patient.actor, p.id)
	case rapid.Bool().Draw(t, "resigns"):
		p.revoked, err = true, s.Resign(ctx, p.delegate, p.id)
	default:
		p.revoked, err = true, s.Revoke(ctx, clerk, p.id, "No longer entitled")
	}
	if err != nil {
		t.Fatal(err)
	}
}

func (w *world) choose(t *rapid.T, p *pair) (choice Choice) {
	p.parts, p.lastDay = rapid.SliceOfNDistinct(rapid.SampledFrom(chart.Parts()), 2, 7, rapid.ID).Draw(t, "parts"), calendar.Date{}
	for _, part := range p.parts {
		choice.Parts = append(choice.Parts, string(part))
	}
	if days := rapid.SampledFrom([]int{-1, 0, 1, 10, -1}).Draw(t, "days"); days >= 0 {
		p.lastDay = w.Clock.Today().AddDays(days)
		choice.LastDay = p.lastDay.Typed()
	}
	return choice
}

func (w *world) grant(t *rapid.T, p *pair) (err error) {
	ctx := w.T.Context()
	switch {
	case p.patient.Deceased:
		p.promise = promise{authority: EstateTrustee}
	case rapid.Bool().Draw(t, "shares"):
		p.promise = promise{authority: Chosen}
	case p.patient.BirthDate.AgeOn(w.Clock.Today()) < 16:
		p.promise = promise{authority: Parent}
	default:
		p.promise = promise{authority: Attorney}
	}
	if choice := w.choose(t, p); p.authority == Chosen {
		err = w.Delegations.Share(ctx, p.patient.actor, p.delegate.ID, choice)
	} else {
		i := intake(p.patient.File, p.authority)
		i.Applicant.Identity = Identity{Name: p.delegate.Name, BirthDate: p.delegate.BirthDate}
		if p.pin, err = w.Delegate(ctx, w.clerk.Actor, i, choice); err == nil && rapid.IntRange(0, 3).Draw(t, "delay") < 3 {
			err = w.redeem(p)
		}
	}
	if err != nil {
		return err
	}
	return w.DB.Raw(`SELECT id FROM delegations WHERE closed_on IS NULL AND delegate_id = ? AND patient_id = ?`, p.delegate.ID, p.patient.ID).Row().Scan(&p.id)
}

func (w *world) redeem(p *pair) error {
	if p.pin.PIN == "" {
		return nil
	}
	err := w.Delegations.Redeem(w.T.Context(), p.delegate, p.pin.PIN, p.pin.MRN)
	if errors.Is(err, enrolment.ErrPINExpired) {
		return nil
	}
	p.pin = enrolment.Claim{}
	return err
}

// probe reads the record in every way there is. Each must open exactly when the pair says so.
func (w *world) probe(t *rapid.T, p *pair) {
	ctx, id, parts := w.T.Context(), p.patient.ID, p.opens(w.Clock.Today())
	expect := func(what string, want bool, err error) {
		if (err == nil) != want || err != nil && fault.KindOf(err) == 0 {
			t.Fatalf("%s on %s: %v, given %+v", what, w.Clock.Now(), err, p.promise)
		}
		if want {
			w.opened++
		} else {
			w.refused++
		}
	}
	part := rapid.SampledFrom(chart.Parts()).Draw(t, "part")
	_, err := w.Chart.Section(ctx, p.delegate, id, part)
	expect("section", slices.Contains(parts, part), err)
	_, err = w.Chart.Detail(ctx, p.delegate, id, part, p.patient.items[part])
	expect("item", slices.Contains(parts, part), err)
	_, err = w.Chart.Attachment(ctx, p.delegate, id, chart.Documents, p.patient.items[chart.Documents], 0)
	expect("document", slices.Contains(parts, chart.Documents), err)
	_, err = w.Chart.Attachment(ctx, p.delegate, id, chart.Results, p.patient.items[chart.Documents], 0)
	expect("document by way of another part", false, err)
	overview, err := w.Chart.Overview(ctx, p.delegate, id)
	expect("overview", parts != nil, err)
	download, err := w.Chart.Download(ctx, p.delegate, id)
	expect("download", parts != nil, err)
	for part, item := range p.patient.items {
		shown := slices.ContainsFunc(overview.Sections, func(s chart.Section) bool { return s.Part == part })
		if want := slices.Contains(parts, part); shown != want || bytes.Contains(download, []byte(item.URN())) != want {
			t.Fatalf("the overview or the download is wrong about %s, given %+v", part, p.promise)
		}
	}
}
