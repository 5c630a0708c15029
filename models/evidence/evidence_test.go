package evidence_test

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"
	"pgregory.net/rapid"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/evidence"
	"vestibule/models/fault"
	"vestibule/models/keyring"
	"vestibule/models/people"
)

const form = "%PDF-1.7\nSigned by Tremblay\n%%EOF"

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pictures returns a PNG, and a JPEG with a thumbnail in its metadata as a camera's has.
func pictures(t *testing.T) (asPNG, asJPEG string) {
	var p, j bytes.Buffer
	picture := image.NewGray(image.Rect(0, 0, 16, 16))
	check(t, errors.Join(png.Encode(&p, picture), jpeg.Encode(&j, picture, nil)))
	return p.String(), "\xff\xd8\xff\xe1\x00\x06\xff\xd8\xff\xd9" + j.String()[2:]
}

func read(t *testing.T, content string) evidence.File {
	t.Helper()
	file, err := evidence.Read("scan", strings.NewReader(content))
	check(t, err)
	return file
}

type fixture struct {
	*evidence.Vault
	t      *testing.T
	time   *calendar.Manual
	filing evidence.Filing
	clerk  people.Actor
}

func setUp(t *testing.T) fixture {
	t.Parallel()
	f := fixture{t: t, time: new(calendar.Manual)}
	f.time.Set(time.Date(2041, 1, 1, 9, 0, 0, 0, time.UTC))
	db, clock := dbtest.Open(t), calendar.Clock{Zone: time.UTC, Source: f.time.Now}
	keys, err := keyring.Load(t.Context(), db, keyring.Master{})
	check(t, err)
	f.Vault = &evidence.Vault{DB: db, Keys: keys, Clock: clock, Trail: audit.Trail{Clock: clock}}
	directory := people.Directory{DB: db, Keys: keys, Clock: clock, Trail: f.Trail}
	clinic, err := directory.AddOrganization(db, audit.Origin{}, "Clinic", "clinic.example")
	check(t, err)
	add := func() people.Person {
		person, err := directory.AddPerson(db, audit.Origin{}, clinic.ID, people.Person{Contact: people.Contact{Language: people.English}})
		check(t, err)
		return person
	}
	f.filing = evidence.Filing{OrganizationID: clinic.ID, PersonID: add().ID, Purpose: evidence.Delegation, MatterID: uuid.New(), Label: "form"}
	f.clerk = people.Actor{Person: add(), Posts: people.Posts{{Role: people.Clerk, OrganizationID: clinic.ID}}}
	f.clerk.From.ActorID = f.clerk.ID
	return f
}

func (f fixture) store(actor people.Actor, filing evidence.Filing, file evidence.File) (document evidence.Document, err error) {
	err = database.Transact(f.t.Context(), f.DB, func(tx *gorm.DB) error {
		document, err = f.Store(tx, actor, filing, file)
		return err
	})
	return document, err
}

func (f fixture) wantRows(want int64, table, condition string, args ...any) {
	f.t.Helper()
	var got int64
	check(f.t, f.DB.Table(table).Where(condition, args...).Count(&got).Error)
	if got != want {
		f.t.Errorf("%d rows of %s where %s %v; want %d", got, table, condition, args, want)
	}
}

func TestAnUnfitFileIsRefusedWithItsCause(t *testing.T) {
	for i, c := range []struct {
		content string
		want    fault.Problem
	}{
		{"", evidence.ErrEmpty},
		{form + strings.Repeat(" ", evidence.MaxSize-len(form)+1), evidence.ErrTooLarge},
		{"\x00\x00\x00\x18ftypheic\x00\x00\x00\x00mif1heic", evidence.ErrHEIC},
		{"\x00\x00\x00\x18ftypmp42\x00\x00\x00\x00", evidence.ErrType},
		{"<html>" + form, evidence.ErrType},
		{"GIF89a", evidence.ErrType},
		{"%PDF-1.7\nbroken off", evidence.ErrDamaged},
		{"\xff\xd8\xff\xd9", evidence.ErrDamaged},
	} {
		_, err := evidence.Read("scan", strings.NewReader(c.content))
		if got := fault.Problems(err); len(got) != 1 || got[0] != c.want.On("scan") {
			t.Errorf("case %d: %v; want %v", i, err, c.want)
		}
	}
	if _, err := evidence.Read("scan", rand.Reader); !errors.Is(err, evidence.ErrTooLarge) {
		t.Errorf("an endless upload: %v", err)
	}
}

func TestAFileCutShortAnywhereIsRefused(t *testing.T) {
	asPNG, asJPEG := pictures(t)
	rapid.Check(t, func(t *rapid.T) {
		whole := rapid.SampledFrom([]string{form, asPNG, asJPEG}).Draw(t, "file")
		cut := rapid.IntRange(1, len(whole)).Draw(t, "bytes lost")
		if _, err := evidence.Read("scan", strings.NewReader(whole[:len(whole)-cut])); fault.KindOf(err) != fault.Invalid {
			t.Fatalf("Read = %v", err)
		}
	})
}

func TestADocumentIsKeptEncryptedAndComesBackWhole(t *testing.T) {
	f := setUp(t)
	asPNG, asJPEG := pictures(t)
	for _, c := range []struct {
		content string
		want    evidence.MediaType
	}{
		{"\ufeff\r\n" + form, evidence.PDF},
		{form + strings.Repeat(" ", evidence.MaxSize-len(form)), evidence.PDF},
		{asPNG, evidence.PNG},
		{asJPEG + "a phone's motion clip", evidence.JPEG},
	} {
		stored, err := f.store(f.clerk, f.filing, read(t, c.content))
		check(t, err)
		got, content, err := f.Open(t.Context(), f.clerk, stored.ID)
		check(t, err)
		if string(content) != c.content || got.Filing != f.filing || got.MediaType != c.want || got.Size != len(content) ||
			got.SHA256 != fmt.Sprintf("%x", sha256.Sum256(content)) || got.StoredBy != f.clerk.ID || !got.StoredAt.Equal(f.Clock.Now()) {
			t.Errorf("opened %+v", got)
		}
	}
	f.wantRows(0, "evidence", "position('Tremblay'::bytea IN sealed) > 0")
	for _, kind := range []string{"evidence.stored", "evidence.opened"} {
		f.wantRows(4, "audit_events", "kind = ? AND actor_id = ? AND person_id = ?", kind, f.clerk.ID, f.filing.PersonID)
	}
	for _, change := range []string{`UPDATE evidence SET label = ''`, `DELETE FROM evidence`, `TRUNCATE evidence`} {
		if err := f.DB.Exec(change).Error; err == nil || !strings.Contains(err.Error(), "append-only") {
			t.Errorf("%s: %v", change, err)
		}
	}
}

func TestOnlyTheRightRolesOfTheOrganizationHandleEvidence(t *testing.T) {
	f := setUp(t)
	as := func(role people.Role, organization uuid.UUID) people.Actor {
		actor := f.clerk
		actor.Posts = people.Posts{{Role: role, OrganizationID: organization}}
		return actor
	}
	var refusals int64
	for purpose, roles := range map[evidence.Purpose][]people.Role{
		evidence.Identity:      {people.Clerk, people.PrivacyOfficer},
		evidence.Delegation:    {people.Clerk, people.PrivacyOfficer},
		evidence.Registration:  {people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer},
		evidence.Investigation: {people.Registrar, people.RegistrationAuthority, people.PrivacyOfficer},
	} {
		filing := f.filing
		filing.Purpose, filing.MatterID = purpose, uuid.New()
		document, err := f.store(as(roles[0], filing.OrganizationID), filing, read(t, form))
		check(t, err)
		for _, role := range people.Roles() {
			for _, organization := range []uuid.UUID{filing.OrganizationID, uuid.New()} {
				actor := as(role, organization)
				_, content, openErr := f.Open(t.Context(), actor, document.ID)
				_, storeErr := f.store(actor, filing, read(t, form))
				list, err := f.List(t.Context(), actor, filing.MatterID)
				check(t, err)
				if slices.Contains(roles, role) && organization == filing.OrganizationID {
					if openErr != nil || storeErr != nil || len(list) < 2 || list[0].ID != document.ID {
						t.Errorf("%s was refused %s evidence: %v, %v", role, purpose, openErr, storeErr)
					}
					continue
				}
				refusals++
				if !errors.Is(openErr, fault.ErrNotFound) || content != nil || !errors.Is(storeErr, fault.ErrForbidden) || len(list) > 0 {
					t.Errorf("%s reached %s evidence: %v, %v", role, purpose, openErr, storeErr)
				}
			}
		}
	}
	officer, own := as(people.PrivacyOfficer, f.filing.OrganizationID), f.filing
	own.Purpose, own.PersonID = evidence.Investigation, officer.ID
	document, err := f.store(officer, own, read(t, form))
	check(t, err)
	if _, _, err := f.Open(t.Context(), officer, document.ID); !errors.Is(err, fault.ErrNotFound) {
		t.Errorf("an officer opened the evidence against them: %v", err)
	}
	f.wantRows(refusals+1, "audit_events", "kind = 'evidence.withheld'")
}

func TestEvidenceNeedsTheTrail(t *testing.T) {
	f := setUp(t)
	document, err := f.store(f.clerk, f.filing, read(t, form))
	check(t, err)
	check(t, f.DB.Exec(`ALTER TABLE audit_events ADD CONSTRAINT broken CHECK (false) NOT VALID`).Error)
	if _, content, err := f.Open(t.Context(), f.clerk, document.ID); err == nil || content != nil {
		t.Error("a document opened with no event")
	}
	if _, err := f.store(f.clerk, f.filing, read(t, form)); err == nil {
		t.Error("a document was stored with no event")
	}
	f.wantRows(1, "evidence", "true")
}

func TestAStagedFileWaitsAnHourForItsOwner(t *testing.T) {
	f := setUp(t)
	var ids []uuid.UUID
	for range 13 {
		id, err := f.Stage(t.Context(), f.clerk, read(t, form))
		check(t, err)
		ids = append(ids, id)
	}
	f.wantRows(0, "staged_files", "position('Tremblay'::bytea IN sealed) > 0")
	if _, err := f.Stage(t.Context(), people.Actor{}, read(t, form)); !errors.Is(err, fault.ErrForbidden) {
		t.Errorf("a visitor staged a file: %v", err)
	}
	colleague, stillWrong := f.clerk, errors.New("the form is still wrong")
	colleague.ID = uuid.New()
	submit := func(why string, actor people.Actor, id uuid.UUID, rest, want error) {
		t.Helper()
		err := database.Transact(t.Context(), f.DB, func(tx *gorm.DB) error {
			file, err := f.Unstage(tx, actor, "scan", id)
			if err == nil {
				_, err = f.Store(tx, actor, f.filing, file)
			}
			return errors.Join(err, rest)
		})
		if !errors.Is(err, want) {
			t.Errorf("%s: %v; want %v", why, err, want)
		}
	}

	f.time.Advance(evidence.StagingTime - time.Second)
	check(t, f.Sweep(t.Context()))
	submit("pushed out", f.clerk, ids[0], nil, evidence.ErrGone)
	submit("someone else's", colleague, ids[1], nil, evidence.ErrGone)
	submit("rolled back", f.clerk, ids[1], stillWrong, stillWrong)
	submit("in time", f.clerk, ids[1], nil, nil)
	submit("used", f.clerk, ids[1], nil, evidence.ErrGone)
	f.wantRows(1, "evidence", "media_type = ? AND sha256 = ?", evidence.PDF, fmt.Sprintf("%x", sha256.Sum256([]byte(form))))

	f.time.Advance(time.Second)
	submit("late", f.clerk, ids[2], nil, evidence.ErrGone)
	check(t, f.Sweep(t.Context()))
	f.wantRows(0, "staged_files", "true")
}
