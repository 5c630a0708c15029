package notice_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models/audit"
	"vestibule/models/calendar"
	"vestibule/models/database"
	"vestibule/models/database/dbtest"
	"vestibule/models/fault"
	"vestibule/models/jobs"
	"vestibule/models/keyring"
	"vestibule/models/notice"
	"vestibule/models/notice/noticetest"
	"vestibule/models/people"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type fixture struct {
	*notice.Outbox
	t         *testing.T
	time      *calendar.Manual
	server    *noticetest.Server
	directory *people.Directory
	clinic    uuid.UUID
}

func setUp(t *testing.T) fixture {
	t.Parallel()
	f := fixture{t: t, time: new(calendar.Manual), server: noticetest.Start(t, noticetest.Plain)}
	f.time.Set(time.Date(2041, 1, 1, 9, 0, 0, 0, time.UTC))
	db, clock := dbtest.Open(t), calendar.Clock{Zone: time.UTC, Source: f.time.Now}
	keys, err := keyring.Load(t.Context(), db, keyring.Master{})
	check(t, err)
	f.Outbox = &notice.Outbox{
		DB: db, Keys: keys, Clock: clock, Trail: audit.Trail{Clock: clock}, Transport: f.server.Transport(),
		Render: func(l notice.Letter) (notice.Content, error) {
			text := strings.Join([]string{l.Organization, l.To.Name, string(l.To.Language), l.Values.Date.String(), l.Values.Code, l.Values.Link}, "|")
			return notice.Content{Subject: l.Message, Text: text, HTML: "<p>", Link: l.Values.Link, AppointmentTitle: "Video check"}, nil
		},
	}
	f.restart()
	f.directory = &people.Directory{DB: db, Keys: keys, Clock: clock, Trail: f.Trail}
	clinic, err := f.directory.AddOrganization(db, audit.Origin{}, "Clinic", "clinic.example")
	check(t, err)
	f.clinic = clinic.ID
	return f
}

func (f fixture) restart() {
	var err error
	f.Jobs, err = jobs.New(f.DB, f.Clock, slog.New(slog.DiscardHandler))
	check(f.t, err)
	jobs.Handle(f.Jobs, f.Deliver)
}

func (f fixture) person(email string) audit.About {
	person, err := f.directory.AddPerson(f.DB, audit.Origin{}, f.clinic, people.Person{
		Name: people.Name{Given: "Ada", Family: "Roy"}, Contact: people.Contact{Email: email, Language: people.English},
	})
	check(f.t, err)
	return audit.About{OrganizationID: f.clinic, PersonID: person.ID}
}

func (f fixture) transact(change func(tx *gorm.DB) error) error {
	return database.Transact(f.t.Context(), f.DB, change)
}

func (f fixture) queue(n notice.Notice) {
	check(f.t, f.transact(func(tx *gorm.DB) error { return f.Queue(tx, n) }))
}

func (f fixture) runAfter(wait time.Duration) {
	f.t.Helper()
	f.time.Advance(wait)
	check(f.t, f.Jobs.RunDue(f.t.Context()))
}

// wantState also checks that the trail says so, once.
func (f fixture) wantState(key string, state notice.State) notice.Record {
	f.t.Helper()
	record, err := database.One[notice.Record](f.DB.Where("key = ?", key))
	check(f.t, err)
	var events int64
	check(f.t, f.DB.Model(audit.Entry{}).Where("kind = ? AND details->>'notice_id' = ?", "notice."+state, record.ID).Count(&events).Error)
	if record.State != state || state != notice.Queued && events != 1 {
		f.t.Fatalf("notice %q is %s, with %d events; want %s", key, record.State, events, state)
	}
	return record
}

func TestANoticeGoesOnceToTheCurrentAddressAndLanguage(t *testing.T) {
	f := setUp(t)
	ada := f.person("old@home.example")
	welcome := notice.Notice{To: ada, Message: "welcome", Key: "k", Values: notice.Values{Date: calendar.MustParse("2041-02-03")}}
	f.queue(welcome)
	f.queue(welcome)
	_ = f.transact(func(tx *gorm.DB) error {
		check(t, f.Queue(tx, notice.Notice{To: ada, Message: "never"}))
		return errors.New("the change failed")
	})
	check(t, f.directory.ChangePerson(f.DB, audit.Origin{}, ada, func(p *people.Person) {
		p.Email, p.Language = "new@home.example", people.French
	}))
	f.runAfter(time.Minute)
	record := f.wantState("k", notice.Sent)
	f.queue(welcome)
	check(t, f.Deliver(t.Context(), notice.Delivery{NoticeID: record.ID}))
	f.runAfter(0)

	if got := f.server.Received(); len(got) != 1 || got[0].To != "new@home.example" || got[0].Text != "Clinic|Ada Roy|fr|2041-02-03||" {
		t.Errorf("received %+v", got)
	}
	if !record.SentAt.Equal(f.Clock.Now()) {
		t.Errorf("sent at %v", record.SentAt)
	}
}

func TestAVisitorsLinkIsSealedThenErased(t *testing.T) {
	f := setUp(t)
	f.queue(notice.Notice{
		Visitor: notice.Recipient{Name: "Guest", Email: "guest@home.example", Language: people.French}, Message: "invite", Key: "k",
		Values:      notice.Values{Link: "/SECRET-link", Code: "SECRET-code", Reference: "R-7"},
		Appointment: &notice.Appointment{ID: uuid.New(), Start: f.Clock.Now().Add(time.Hour)},
	})
	sealed := func() (raw, plain string) {
		record, err := database.One[notice.Record](f.DB.Where("key = 'k'"))
		check(t, err)
		var content []byte
		check(t, f.DB.Raw(`SELECT sealed FROM notices`).Row().Scan(&content))
		opened, err := f.Keys.Open("notice "+record.ID.String(), content)
		check(t, err)
		return string(content), string(opened)
	}
	if raw, plain := sealed(); strings.Contains(raw, "SECRET") || !strings.Contains(plain, "SECRET") {
		t.Errorf("while queued the row holds %q", raw)
	}
	f.runAfter(0)
	if _, plain := sealed(); strings.Contains(plain, "SECRET") || !strings.Contains(plain, "R-7") {
		t.Errorf("once sent the row holds %s", plain)
	}
	got := f.server.Received()[0]
	if got.Text != "|Guest|fr||SECRET-code|/SECRET-link" || !strings.Contains(got.Calendar, "SUMMARY:Video check\r\nURL:/SECRET-link\r\n") {
		t.Errorf("received %+v", got)
	}
}

func TestWhatEmailCannotCarryBecomesALetter(t *testing.T) {
	f := setUp(t)
	f.server.Reject("gone@home.example", 550)
	f.queue(notice.Notice{To: f.person("gone@home.example"), Message: "inactive", Key: "refused", Values: notice.Values{Code: "SECRET"}})
	f.queue(notice.Notice{To: f.person(""), Message: "inactive", Key: "no address"})
	f.queue(notice.Notice{To: f.person(""), Message: "other"})
	f.queue(notice.Notice{To: f.person("fine@home.example"), Message: "inactive"})
	f.runAfter(0)
	f.Transport = nil
	f.queue(notice.Notice{To: f.person("fine@home.example"), Message: "inactive", Key: "no server"})
	f.runAfter(0)
	id := f.wantState("refused", notice.Refused).ID
	f.wantState("no address", notice.NoAddress)
	f.wantState("no server", notice.NoMailServer)

	here, elsewhere := []uuid.UUID{f.clinic}, []uuid.UUID{uuid.New()}
	post := func(organizations []uuid.UUID) error {
		return f.transact(func(tx *gorm.DB) error { return f.MarkPosted(tx, audit.Origin{}, organizations, id) })
	}
	for _, organizations := range [][]uuid.UUID{elsewhere, nil} {
		if _, err := f.Print(f.DB, organizations, id); !errors.Is(err, fault.ErrNotFound) || !errors.Is(post(organizations), fault.ErrNotFound) {
			t.Error("another organization reached the letter")
		}
	}
	if content, err := f.Print(f.DB, here, id); err != nil || content.Text != "Clinic|Ada Roy|en|||" {
		t.Errorf("printed %+v, %v", content, err)
	}

	f.time.Advance(72 * time.Hour)
	check(t, post(here))
	if record := f.wantState("refused", notice.Posted); !record.SentAt.Equal(f.Clock.Now()) {
		t.Errorf("posted at %v", record.SentAt)
	}
	if !errors.Is(post(here), fault.ErrNotFound) {
		t.Error("a letter was posted twice")
	}
}

func TestAnOutageDelaysMailUnlessItStopsMattering(t *testing.T) {
	f := setUp(t)
	ada := f.person("ada@home.example")
	f.server.SetDown(true)
	f.queue(notice.Notice{To: ada, Message: "kept", Key: "kept", Deadline: f.Clock.Now().Add(time.Hour + time.Second)})
	f.queue(notice.Notice{To: ada, Message: "late", Key: "late", Deadline: f.Clock.Now().Add(time.Hour)})
	f.queue(notice.Notice{To: ada, Message: "moot", Key: "moot"})
	f.runAfter(0)
	f.wantState("kept", notice.Queued)
	check(t, f.transact(func(tx *gorm.DB) error { return f.Withdraw(tx, audit.Origin{}, "moot") }))

	f.server.SetDown(false)
	f.runAfter(time.Hour)
	check(t, f.transact(func(tx *gorm.DB) error { return f.Withdraw(tx, audit.Origin{}, "kept") }))
	f.wantState("kept", notice.Sent)
	f.wantState("late", notice.Withdrawn)
	f.wantState("moot", notice.Withdrawn)
	if got := f.server.Received(); len(got) != 1 || got[0].Subject != "kept" {
		t.Errorf("received %+v", got)
	}
}

func TestNothingIsSentWhileTheTrailIsUnwritable(t *testing.T) {
	f := setUp(t)
	f.queue(notice.Notice{To: f.person("ada@home.example"), Message: "welcome", Key: "k"})
	check(t, f.DB.Exec(`ALTER TABLE audit_events ADD CONSTRAINT broken CHECK (false) NOT VALID`).Error)
	if f.Jobs.RunDue(t.Context()) == nil || len(f.server.Received()) > 0 {
		t.Fatal("mail went out with no event")
	}
	check(t, f.DB.Exec(`ALTER TABLE audit_events DROP CONSTRAINT broken`).Error)
	f.runAfter(time.Minute)
	f.wantState("k", notice.Sent)
}

func TestThreeYearsOfMonthlyNoticesThroughRestartsAndAnOutage(t *testing.T) {
	f := setUp(t)
	ada := f.person("ada@home.example")
	remind := func(context.Context) error {
		month := f.Clock.Now().Format("2006-01")
		return f.transact(func(tx *gorm.DB) error { return f.Queue(tx, notice.Notice{To: ada, Message: month, Key: month}) })
	}
	for day := 0; f.Clock.Today().Year < 2044; day++ {
		if day%100 == 0 {
			f.restart()
			f.Jobs.Every("remind", jobs.Daily, remind)
		}
		today := f.Clock.Today().String()
		f.server.SetDown(today >= "2042-05-20" && today < "2042-06-10")
		f.runAfter(0)
		f.time.Advance(24 * time.Hour)
	}

	received := f.server.Received()
	if len(received) != 36 {
		t.Fatalf("%d notices in 36 months", len(received))
	}
	for i, got := range received {
		want := fmt.Sprintf("%d-%02d-01", 2041+i/12, 1+i%12)
		if want == "2042-06-01" {
			want = "2042-06-10"
		}
		if at, err := got.Header.Date(); err != nil || at.Format(time.DateOnly) != want || got.Subject != want[:7] {
			t.Errorf("%s went on %v; want %s", got.Subject, at, want)
		}
	}
}

func TestTheMailboxKeepsTheLatest(t *testing.T) {
	var mailbox notice.Mailbox
	for i := range 600 {
		check(t, mailbox.Send(t.Context(), notice.Mail{Content: notice.Content{Subject: fmt.Sprint(i)}}))
	}
	if list := mailbox.List(); len(list) != 500 || list[0].Subject != "599" || list[499].Subject != "100" {
		t.Errorf("kept %d, from %s", len(list), list[0].Subject)
	}
}
