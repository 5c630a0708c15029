// Package upload takes a roster from a clerk's browser into the directory, a step at a time.
//
//	Start ──▶ mapping ──Map──▶ checking ──job──▶ checked ──Confirm──▶ importing ──job──▶ imported
//	                            ▲                  │
//	                            └───────Map────────┘
//
// Every step is in the database, so any server can show it or carry it on. An upload holds the
// phone check's answers, so only the clerk who sent it may see it, and it is deleted after a week.
package upload

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/charset"
	"vestibule/models/database"
	"vestibule/models/fault"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/people"
	"vestibule/models/roster"
)

// The limits of the page. The command has none.
const (
	MaxSize = 20 << 20
	MaxRows = 200_000
	// mostUnfinished bounds what one clerk can leave lying in the database.
	mostUnfinished = 10
	keptFor        = 7 * 24 * time.Hour
)

// Service keeps uploads.
type Service struct {
	DB     *gorm.DB
	Keys   *keyring.Ring
	Clock  calendar.Clock
	Trail  audit.Trail
	Jobs   *jobs.Runner
	People *people.Directory
}

// Stage is how far an upload has come.
type Stage string

// The stages.
const (
	Mapping   Stage = "mapping"
	Checking  Stage = "checking"
	Checked   Stage = "checked"
	Importing Stage = "importing"
	Imported  Stage = "imported"
)

// IsRunning reports whether a job is at work on the upload.
func (s Stage) IsRunning() bool { return s == Checking || s == Importing }

// IsConfirmed reports whether it is too late to change how the upload is read.
func (s Stage) IsConfirmed() bool { return s == Importing || s == Imported }

// Upload is a roster and what has been settled about it.
type Upload struct {
	ID             uuid.UUID
	OrganizationID uuid.UUID
	UploaderID     uuid.UUID
	Stage          Stage
	Pass           int
	// Total is the number of rows, once they are mapped.
	Total      int
	SealedFile []byte
	SealedPlan []byte
	UploadedAt time.Time
	Plan       Plan `gorm:"-"`
}

// Plan is how the file will be read, and on whose word.
type Plan struct {
	Survey  roster.Survey
	Reading roster.Reading
	// Headings are the file's own, in full.
	Headings []string
	// AskedOrder is the clerk's choice, where Reading has the order that was used.
	AskedOrder roster.DateOrder
	From       audit.Origin
}

func (u Upload) label(part string) string { return "upload " + part + " " + u.ID.String() }

func (u Upload) about() audit.About { return audit.About{OrganizationID: u.OrganizationID} }

// Encodings are the code pages offered for a file that is neither Unicode nor Windows-1252.
func Encodings() []string { return []string{"macintosh", "cp850"} }

// Start keeps a file if it looks like a roster. encoding is empty, or one of Encodings.
func (s *Service) Start(ctx context.Context, clerk people.Actor, organization uuid.UUID, content []byte, encoding string) (uuid.UUID, error) {
	switch {
	case !clerk.Has(people.Clerk):
		return uuid.Nil, fault.ErrForbidden
	case !clerk.Holds(people.Clerk, organization):
		return uuid.Nil, fault.Field("organization", "problem.upload_organization")
	case len(content) == 0:
		return uuid.Nil, fault.Field("file", "problem.upload_missing")
	case len(content) > MaxSize:
		return uuid.Nil, fault.Field("file", "problem.upload_large").With(strconv.Itoa(MaxSize >> 20))
	case !slices.Contains(Encodings(), encoding):
		encoding = ""
	}
	survey, err := roster.SurveyOf(roster.InMemory("", content), encoding)
	if errors.Is(err, charset.ErrUnknown) {
		return uuid.Nil, fault.Field("encoding", "problem.upload_encoding")
	} else if err != nil {
		return uuid.Nil, roster.Causes(err)[0].On("file")
	}
	u := Upload{ID: people.NewID(), OrganizationID: organization, UploaderID: clerk.ID, Stage: Mapping, UploadedAt: s.Clock.Now()}
	u.SealedFile = s.Keys.Seal(u.label("file"), content)
	if u.SealedPlan, err = keyring.SealJSON(s.Keys, u.label("plan"), Plan{Survey: survey, Reading: roster.Reading{Encoding: encoding}}); err != nil {
		return uuid.Nil, err
	}
	return u.ID, database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		var unfinished int64
		if err := own(tx, clerk).Where("stage <> ?", Imported).Count(&unfinished).Error; err != nil {
			return err
		}
		if unfinished >= mostUnfinished {
			return fault.Refusal("problem.upload_too_many")
		}
		if err := tx.Create(&u).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, u.about(), uploaded{u.ID, len(content)})
	})
}

func own(tx *gorm.DB, clerk people.Actor) *gorm.DB {
	return tx.Model(&Upload{}).Where("uploader_id = ? AND organization_id IN ?", clerk.ID, clerk.Where(people.Clerk))
}

// List is the clerk's uploads, newest first, without their plans.
func (s *Service) List(ctx context.Context, clerk people.Actor) (uploads []Upload, err error) {
	err = own(s.DB.WithContext(ctx), clerk).Omit("sealed_file", "sealed_plan").Order("id DESC").Limit(50).Find(&uploads).Error
	return uploads, err
}

func (s *Service) load(query *gorm.DB, id uuid.UUID) (Upload, error) {
	u, err := database.One[Upload](query.Where("id = ?", id))
	if err == nil {
		u.Plan, err = keyring.OpenJSON[Plan](s.Keys, u.label("plan"), u.SealedPlan)
	}
	return u, err
}

// change runs do on one of the clerk's uploads, locked and without its file.
func (s *Service) change(ctx context.Context, clerk people.Actor, id uuid.UUID, do func(*gorm.DB, Upload) error) error {
	return database.Transact(ctx, s.DB, func(tx *gorm.DB) error {
		u, err := s.load(database.ForUpdate(own(tx, clerk)).Omit("sealed_file"), id)
		if err != nil {
			return err
		}
		return do(tx, u)
	})
}

// Discard deletes an upload. One that is importing stops, and the rows already imported stay.
func (s *Service) Discard(ctx context.Context, clerk people.Actor, id uuid.UUID) error {
	return s.change(ctx, clerk, id, func(tx *gorm.DB, u Upload) error {
		if err := tx.Delete(&u).Error; err != nil {
			return err
		}
		return s.Trail.Record(tx, clerk.From, u.about(), discarded{u.ID, u.Stage})
	})
}

// Sweep deletes old uploads.
func (s *Service) Sweep(ctx context.Context) error {
	return s.DB.WithContext(ctx).Where("uploaded_at < ?", s.Clock.Now().Add(-keptFor)).Delete(&Upload{}).Error
}
