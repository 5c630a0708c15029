package federation

import (
	"cmp"
	"errors"
	"slices"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/risk"
	"vestibule/models/session"
)

// Step is what a request needs next.
type Step int

// The steps, in the order they are asked for.
const (
	SignIn Step = iota + 1
	SignInAgain
	Refuse
	Choose
	StepUp
	Consent
	// Answer means that the service is to be sent a grant or a failure, now.
	Answer
	// Over means that it has been.
	Over
	// AcceptTerms comes before Consent, for a delegate who has not accepted theirs.
	AcceptTerms
)

// Failure is why a service gets no user. Each protocol has its own word for it.
type Failure int

// The failures. The first three are for a passive request.
const (
	NeedsSignIn Failure = iota + 1
	NeedsInteraction
	NeedsConsent
	// TooWeak means that the user could not give the second factor that was asked for.
	TooWeak
	Denied
)

// Outcome is how a request stands.
type Outcome struct {
	ID         uuid.UUID
	Connection Connection
	Request    Request
	Step       Step

	// Why is for Refuse.
	Why Refusal
	// Choices are what there is to Choose from, and Chosen is the one in force from then on.
	Choices []Capacity
	Chosen  Capacity
	// Demand is what to StepUp to.
	Demand risk.Demand
	// Statement is what the service would be told, for Consent, or is told, for a SAML Answer.
	Statement Statement

	// An Answer has a Failure, or else a Grant with, for OpenID, its Code.
	Failure Failure
	Grant   Grant
	Code    string
}

// The refusals that come of the request rather than of the person's rights.
var (
	ErrOtherUser = fault.Refusal("problem.connect_other_user")
	ErrNoFactor  = fault.Refusal("problem.connect_no_factor")
)

// advance finds the step that is due and, if none is, makes the grant.
func (p *Provider) advance(tx *gorm.DB, visit Visit, c Connection, w *waiting) (Outcome, error) {
	o := Outcome{ID: w.ID, Connection: c, Request: w.Request}
	if w.Progress.Declined {
		o.Step, o.Failure = Answer, failureOf(w.Progress.Refusal)
		return o, nil
	}
	if visit.Session != nil && w.Progress.Person != visit.Session.PersonID {
		w.Progress = progress{Person: visit.Session.PersonID}
	}
	var err error
	o.Step, err = p.stepDue(tx, visit.Session, w.Progress, &o)
	if why, refused := refusalOf(err); refused {
		o.Step, o.Why = Refuse, why
		err = p.noteRefusal(tx, visit, o, w)
	}
	switch {
	case err != nil:
		return Outcome{}, err
	case o.Step == Answer:
		return p.grant(tx, visit, o)
	case o.Request.Passive:
		o.Step, o.Failure = Answer, passiveFailure(o)
	}
	return o, nil
}

// stepDue fills in what the step needs. Its error may be a refusal.
func (p *Provider) stepDue(tx *gorm.DB, current *session.Session, said progress, o *Outcome) (_ Step, err error) {
	c, request := o.Connection, o.Request
	switch {
	case current == nil || current.Step != session.Ready:
		return SignIn, nil
	case !current.AuthenticatedAt.After(request.Since):
		return SignInAgain, nil
	case request.Subject != "" && request.Subject != p.subject(c, request.NameFormat, current):
		return Refuse, ErrOtherUser
	}
	if o.Choices, err = p.capacities(tx, holderOf(current), c); err != nil {
		return Refuse, err
	}
	if chosen, err := p.choose(tx, current, said, o); !chosen {
		return Choose, err
	}
	if demand, unmet := o.unmetDemand(current); unmet {
		if o.Demand = demand; len(current.Ways(demand)) == 0 {
			return Refuse, ErrNoFactor
		}
		return StepUp, nil
	}
	if !c.ForPatients() {
		return Answer, nil
	}
	if o.Chosen.Delegated && current.Actor.OwesDelegateTerms {
		return AcceptTerms, nil
	}
	if agreed, err := p.consented(tx, current.PersonID, *o); err != nil || agreed && (said.Agreed || !request.AskConsent) {
		return Answer, err
	}
	o.Statement, err = p.state(tx, holderOf(current), c, o.Chosen, o.Asked())
	return Consent, err
}

// choose takes the only choice there is, or the user's. A passive request goes on with
// the last that was made for that service in this session.
func (p *Provider) choose(tx *gorm.DB, current *session.Session, said progress, o *Outcome) (chosen bool, err error) {
	choice := said.Choice
	switch {
	case len(o.Choices) == 1 && choice == uuid.Nil:
		choice = o.Choices[0].ID()
	case o.Request.Passive:
		var last Grant
		err = tx.Where("session_id = ? AND connection_id = ? AND ended_at IS NULL", current.ID, o.Connection.ID).
			Order("id DESC").Limit(1).Find(&last).Error
		choice = last.capacityID()
	}
	i := slices.IndexFunc(o.Choices, func(capacity Capacity) bool { return capacity.ID() == choice })
	if i < 0 || err != nil {
		return false, err
	}
	o.Chosen = o.Choices[i]
	return true, nil
}

// unmetDemand is the first thing asked of the session that it lacks: by the connection, by
// another person's record (4.1d), or by the request.
func (o Outcome) unmetDemand(current *session.Session) (_ risk.Demand, unmet bool) {
	switch {
	case !current.Meets(o.Connection.Demand):
		return o.Connection.Demand, true
	case o.Chosen.Delegated && !current.Meets(risk.TwoFactors):
		return risk.TwoFactors, true
	case o.Request.contextMet(current) != Context{}:
		return risk.NoDemand, false
	}
	demands := risk.Demands()
	return slices.MinFunc(o.Request.Contexts, func(a, b Context) int {
		return cmp.Compare(slices.Index(demands, a.Demand), slices.Index(demands, b.Demand))
	}).Demand, true
}

func (r Request) contextMet(current *session.Session) Context {
	for _, context := range r.Contexts {
		if current.Meets(context.Demand) {
			return context
		}
	}
	return Context{}
}

// noteRefusal records a refusal once, however often its page is loaded.
func (p *Provider) noteRefusal(tx *gorm.DB, visit Visit, o Outcome, w *waiting) error {
	if w.Progress.Refusal == o.Why.Missing[0].Message {
		return nil
	}
	w.Progress.Refusal = o.Why.Missing[0].Message
	return p.Trail.RecordFor(tx, visit.From, visit.Session.PersonID, signInRefused{o.Connection.mention(), reasonOf(o.Why)})
}

func failureOf(refusal string) Failure {
	if refusal == ErrNoFactor.Message {
		return TooWeak
	}
	return Denied
}

func passiveFailure(o Outcome) Failure {
	switch {
	case o.Step == Choose || o.Step == AcceptTerms:
		return NeedsInteraction
	case o.Step == Consent:
		return NeedsConsent
	case o.Step == Refuse && !errors.Is(o.Why, ErrOtherUser):
		return failureOf(o.Why.Missing[0].Message)
	}
	return NeedsSignIn
}
