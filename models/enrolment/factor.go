package enrolment

import (
	"context"

	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/credential"
	"vestibule/models/fault"
	"vestibule/models/people"
	"vestibule/models/phone"
	"vestibule/models/risk"
)

// Factor is the last choice: proof of the second factor just set up, or doing without.
type Factor struct {
	// Method is that of an authenticator app if it is empty.
	Method credential.Method
	OptOut bool
	// Code is from the app or the phone.
	Code string
	// Passkey is the answer to OfferPasskey, and PasskeyName what to call it.
	Passkey     credential.Answer
	PasskeyName string
	// Device is the browser's key, if it has one.
	Device risk.DeviceKey
	// Language is that of the page on which the choice was made.
	Language people.Language
}

// OfferPasskey begins making a passkey for the account to be.
func (s *Service) OfferPasskey(e Enrolment, party credential.Party) (credential.Ceremony, error) {
	return s.Credentials.OfferPasskey(party, e.Person.ID, e.UserID, nil)
}

// OfferPhone sends a code to the number that the person wants to use.
func (s *Service) OfferPhone(ctx context.Context, from audit.Origin, e Enrolment, entry credential.PhoneEntry) error {
	if e.Step != FactorStep || !e.MayUsePhone() {
		return fault.ErrForbidden
	}
	line, err := entry.Line()
	if err != nil {
		return err
	}
	return s.Credentials.SendCode(ctx, from, e.Invitation.ID, e.Person, e.UserID, line)
}

// OfferedPhone is where the code from OfferPhone went. It is the zero Line once that has lapsed.
func (s *Service) OfferedPhone(ctx context.Context, e Enrolment) (phone.Line, error) {
	return s.Credentials.SentTo(s.DB.WithContext(ctx), e.Invitation.ID)
}

// prepare does what must be counted outside the enrolment's transaction, and returns what to do inside it.
func (s *Service) prepare(ctx context.Context, from audit.Origin, e Enrolment, factor Factor) (install func(*gorm.DB) error, err error) {
	switch person := e.Person.ID; factor.Method {
	case credential.Passkey:
		return func(tx *gorm.DB) error {
			return s.Credentials.AddPasskey(tx, from, person, factor.PasskeyName, factor.Passkey)
		}, nil
	case credential.PhoneCode:
		line, err := s.Credentials.ConfirmLine(ctx, e.Invitation.ID, factor.Code)
		return func(tx *gorm.DB) error { return s.Credentials.AdoptLine(tx, from, person, e.Invitation.ID, line) }, err
	default:
		return func(tx *gorm.DB) error { return s.Credentials.SetAuthenticator(tx, from, person, e.Seed, factor.Code) }, nil
	}
}
