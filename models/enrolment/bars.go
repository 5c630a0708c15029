package enrolment

import (
	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/proofing"
)

// Every credential starts with a code, whichever page or command asked for it. So the rules about who may
// give one and who may hold one are kept here, and asked when a code is issued and again when it is spent.

// mayIssue refuses a code from a suspended registrar (3.1.1a), or for someone who may not hold it.
func mayIssue(tx *gorm.DB, issuer uuid.UUID, invitation Invitation) error {
	mayGive := proofing.MayRegister
	if invitation.PatientID.Valid {
		mayGive = proofing.MayEnrol
	}
	if err := mayGive(tx, issuer); err != nil {
		return err
	}
	return mayHold(tx, invitation)
}

// mayHold refuses a code to someone in doubt (2.1.3a), or who has shown no documents since a fraud or compromise (3.2d).
func mayHold(tx *gorm.DB, invitation Invitation) error {
	bars, err := proofing.BarsOn(tx, invitation.PersonID)
	if err != nil {
		return err
	}
	if err := bars.Err(); err != nil || !invitation.IsDelegates() {
		return err
	}
	return proofing.CheckNotDelegateInDoubt(tx, invitation.PersonID)
}
