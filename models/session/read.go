package session

import (
	"database/sql"
	"encoding/json"
	"errors"

	"gorm.io/gorm"

	"vestibule/models/fault"
	"vestibule/models/keyring"
)

// read is the one query of every request, so it scans by position: GORM's matching of names would cost as much again.
// The account comes without its hashes.
func read(db *gorm.DB, token keyring.Digest) (*Session, error) {
	s := &Session{Record: Record{TokenHash: token}}
	account, facts, owner := &s.Account, &s.facts, &s.Actor
	var posts []byte
	err := db.Raw(`SELECT id, person_id, methods, authenticated_at, confirmed_at, device_hash,
		remembered, challenged, s.sealed_seed, offered_at, address, agent, started_at, last_seen_at,
		user_id, password_set_at, h.sealed_seed, terms_version, created_at,
		last_sign_in_at, passkeys, phone_sealed, phone_channel, questions, confirmed_email,
		suspended_at, suspended_until, revoked_at, idle_since, staff, deceased, notified_at,
		given_name, middle_name, family_name, birth_date, email, phone, language, level,
		is_patient, posts, is_delegate(person_id), texts_accepted(person_id)
		FROM sessions s JOIN standings h USING (person_id) WHERE token_hash = ?`, token,
	).Row().Scan(&s.ID, &s.PersonID, &s.Methods, &s.AuthenticatedAt, &s.ConfirmedAt, (*[]byte)(&s.DeviceHash),
		&s.Remembered, &s.Challenged, &s.SealedSeed, &s.OfferedAt, &s.Address, &s.Agent, &s.StartedAt, &s.LastSeenAt,
		&account.UserID, &account.PasswordSetAt, &account.SealedSeed, &account.TermsVersion, &account.CreatedAt,
		&account.LastSignInAt, &account.Passkeys, &account.Phone.Sealed, &account.Phone.Channel, &account.Questions, &account.ConfirmedEmail,
		&facts.SuspendedAt, &facts.SuspendedUntil, &facts.RevokedAt, &facts.IdleSince, &facts.Staff, &facts.Deceased, &facts.NotifiedAt,
		&owner.Given, &owner.Middle, &owner.Family, &owner.BirthDate, &owner.Email, &owner.Phone, &owner.Language, &owner.Level,
		&owner.IsPatient, &posts, &s.Capacities.Delegate, &s.Capacities.Accepted)
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return nil, fault.ErrNotFound
	case err == nil && posts != nil:
		err = json.Unmarshal(posts, &owner.Posts)
	}
	account.PersonID, owner.ID = s.PersonID, s.PersonID
	return s, err
}
