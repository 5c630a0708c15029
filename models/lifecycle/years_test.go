package lifecycle_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"gorm.io/gorm"

	"vestibule/models"
	"vestibule/models/calendar"
	"vestibule/models/credential"
	"vestibule/models/database"
	"vestibule/models/demo"
	"vestibule/models/lifecycle"
	. "vestibule/models/modeltest"
	"vestibule/models/notice/noticetest"
	"vestibule/models/people"
	"vestibule/models/review"
	"vestibule/views/locales"
)

// The three years, in days from the morning on which everyone enrols.
const (
	lastDay                = 3*365 + 1
	mailDown, mailBack     = 495, 510
	serverDown, serverBack = 800, 820
)

// life is one person: what they do on which day, and all that should then happen to them. In want,
// a word in capitals is their account's new state, and any other is the email that reaches them.
type life struct {
	user    demo.User
	signsIn []int
	does    map[int]func(demo.User)
	want    string
	// cases lists the day and ground of each of their cases.
	cases string
}

func monthlyUntil(last int) (all []int) {
	for day := 30; day <= last; day += 30 {
		all = append(all, day)
	}
	return all
}

func staffLives(c clinic, start time.Time) map[string]life {
	ctx := c.T.Context()
	changePassword := func(u demo.User) {
		Check(c.T, database.Transact(ctx, c.DB, func(tx *gorm.DB) error { return c.Credentials.SetPassword(tx, From, u.Actor.ID, "another") }))
	}
	reinstate := func(u demo.User) {
		open := Must(c.Lifecycle.Standing(ctx, c.officer, u.Actor.ID)).Cases[0]
		Check(c.T, c.Lifecycle.Reinstate(ctx, c.officer, open.ID, "Came in with her badge", true))
	}
	takeLeave := func(u demo.User) {
		order := because(lifecycle.Leave)
		order.Return = calendar.DateOf(start.Add(days(500))).Typed()
		Must(c.Lifecycle.Suspend(ctx, c.officer, u.Actor.ID, order))
	}
	keepAll := func(u demo.User) {
		open := Must(c.Reviews.Schedules(ctx, u.Actor))[0].Campaigns[0].ID
		var answers review.Answers
		for _, item := range Must(c.Reviews.Work(ctx, u.Actor, open)).Items {
			answers.Keep = append(answers.Keep, item.ID)
		}
		Check(c.T, c.Reviews.Decide(ctx, u.Actor, open, answers))
	}
	type deeds = map[int]func(demo.User)
	return map[string]life{
		"a clerk who works throughout": {
			user: c.Staff(people.Clerk), signsIn: monthlyUntil(lastDay), does: deeds{80: changePassword, 900: changePassword},
			want: "76 password_expiring, 156 password_expiring, 976 password_expiring",
		},
		"a clinician who never comes back": {
			user: c.Staff(people.Clinician), cases: "180 inactivity",
			want: "76 password_expiring, 166 account_idle_staff, 180 SUSPENDED, 180 account_dormant",
		},
		"a clinician who heeds one warning and is reinstated once": {
			user: c.Staff(people.Clinician), signsIn: []int{179}, does: deeds{400: reinstate}, cases: "359 inactivity, 580 inactivity",
			want: "76 password_expiring, 166 account_idle_staff, 345 account_idle_staff, 359 SUSPENDED, 359 account_dormant, " +
				"400 ACTIVE, 400 account_reinstated, 566 account_idle_staff, 580 SUSPENDED, 580 account_dormant",
		},
		"a clinician whose leave ends while mail is down": {
			user: c.Staff(people.Clinician), signsIn: []int{501}, does: deeds{100: takeLeave}, cases: "100 leave, 681 inactivity",
			want: "76 password_expiring, 100 SUSPENDED, 100 account_on_leave, 500 ACTIVE, 510 account_reinstated, " +
				"667 account_idle_staff, 681 SUSPENDED, 681 account_dormant",
		},
		"a clinician whose time runs out while the server is down": {
			user: c.Staff(people.Clinician), signsIn: monthlyUntil(630), cases: "810 inactivity",
			want: "76 password_expiring, 796 account_idle_staff, 810 SUSPENDED, 820 account_dormant",
		},
		"a sponsor who ignores the second review": {
			user: c.Staff(people.Sponsor), signsIn: monthlyUntil(lastDay), does: deeds{336: keepAll, 1006: keepAll},
			want: "76 password_expiring, 335 review_waiting, 670 review_waiting, 693 review_waiting, " +
				"700 review_overdue, 707 review_overdue, 714 review_overdue, 1005 review_waiting",
		},
		"the responsible person": {
			user: c.Staff(people.ResponsiblePerson), signsIn: monthlyUntil(lastDay),
			does: deeds{340: keepAll, 671: keepAll, 715: keepAll, 1010: keepAll},
			want: "76 password_expiring, 335 review_waiting, 340 review_closed, 670 review_waiting, 700 review_overdue, " +
				"707 review_overdue, 714 review_overdue, 715 review_closed, 1005 review_waiting, 1010 review_closed",
		},
		"the authority and privacy officer": {
			user: c.Staff(people.RegistrationAuthority, people.PrivacyOfficer), signsIn: monthlyUntil(lastDay),
			does: deeds{337: keepAll, 672: keepAll, 1007: keepAll},
			want: "76 password_expiring, 335 review_waiting, 670 review_waiting, 714 review_neglected, 1005 review_waiting",
		},
	}
}

func patientLives(c clinic, mail *noticetest.Server) map[string]life {
	ctx := c.T.Context()
	phones := func(u demo.User) { Check(c.T, c.Lifecycle.Keep(ctx, c.clerk.Actor, u.Actor.ID)) }
	comesIn := func(u demo.User) {
		Check(c.T, c.Lifecycle.ReinstateInPerson(ctx, c.clerk.Actor, u.Actor.ID, demo.GoodDocuments(c.Clock.Today())))
	}
	dies := func(u demo.User) { c.update(u, func(file *people.File) { file.Deceased = true }) }
	bouncing, invited := c.patient(), c.Patient()
	mail.Reject(bouncing.Actor.Email, 550)
	Must(c.Invite(ctx, c.clerk.Actor, invited.Patient))
	const silent = "351 password_expiring, 365 account_idle, 395 SUSPENDED, 395 account_dormant"
	type deeds = map[int]func(demo.User)
	return map[string]life{
		"a patient who uses the portal": {user: c.patient(), signsIn: []int{364, 728, 1092}, want: "351 password_expiring"},
		"a patient who does not answer": {
			user: c.patient(func(file *people.File) { file.Language = people.French }), want: silent, cases: "395 inactivity",
		},
		"a delegate who does not answer": {user: c.delegate(), want: silent, cases: "395 inactivity"},
		"a patient who answers by signing in": {
			user: c.patient(), signsIn: []int{380}, cases: "775 inactivity",
			want: "351 password_expiring, 365 account_idle, 745 account_idle, 775 SUSPENDED, 775 account_dormant",
		},
		"a patient who phones on the last day": {
			user: c.patient(), does: deeds{394: phones}, cases: "789 inactivity",
			want: "351 password_expiring, 365 account_idle, 759 account_idle, 789 SUSPENDED, 789 account_dormant",
		},
		"a patient with no email, whose second letter is never posted": {
			user: c.patient(withoutEmail), does: deeds{420: c.postLetterTo, 600: comesIn}, want: "450 SUSPENDED, 600 ACTIVE", cases: "450 inactivity",
		},
		"a patient whose mail is refused": {user: bouncing, does: deeds{370: c.postLetterTo}, want: "400 SUSPENDED", cases: "400 inactivity"},
		"a patient whose notice falls due while mail is down": {
			user: c.patient(), signsIn: []int{135}, cases: "540 inactivity",
			want: "351 password_expiring, 510 account_idle, 540 SUSPENDED, 540 account_dormant",
		},
		"a patient who signs in before that notice can go": {
			user: c.patient(), signsIn: []int{135, 505, 860}, want: "351 password_expiring",
		},
		"a patient whose notice falls due while the server is down": {
			user: c.patient(), signsIn: []int{200, 440}, cases: "850 inactivity",
			want: "351 password_expiring, 820 account_idle, 850 SUSPENDED, 850 account_dormant",
		},
		"a patient who dies after their notice": {
			user: c.patient(), does: deeds{375: dies}, want: "351 password_expiring, 365 account_idle, 375 REVOKED", cases: "375 death",
		},
		"a patient who never uses their PIN": {user: demo.User{Actor: people.Actor{Person: invited.Person}}, want: "23 pin_expiring"},
	}
}

// observer notes what happens to each person, from the accounts' states and from the mail server.
type observer struct {
	clinic
	mail     *noticetest.Server
	read     int
	byEmail  map[string]uuid.UUID
	subjects map[string]string
	states   map[uuid.UUID]credential.State
	seen     map[uuid.UUID][]string
}

func newObserver(c clinic, mail *noticetest.Server, lives map[string]life) *observer {
	o := &observer{c, mail, len(mail.Received()), map[string]uuid.UUID{}, map[string]string{}, map[uuid.UUID]credential.State{}, map[uuid.UUID][]string{}}
	for _, life := range lives {
		o.byEmail[life.user.Actor.Email], o.states[life.user.Actor.ID] = life.user.Actor.ID, credential.Active
	}
	for id := range Must(locales.Messages()) {
		name, isSubject := strings.CutSuffix(strings.TrimPrefix(id, "mail."), ".subject")
		if topic, _, _ := strings.Cut(name, "_"); isSubject && slices.Contains([]string{"account", "review", "pin"}, topic) || name == "password_expiring" {
			for _, lang := range []people.Language{people.English, people.French} {
				o.subjects[locales.Text(lang, id, "Clinic", c.Organization.Name)] = name
			}
		}
	}
	return o
}

func (o *observer) look(day int) {
	var accounts []struct {
		PersonID uuid.UUID
		credential.Facts
	}
	Check(o.T, o.DB.Raw(`SELECT * FROM account_facts`).Scan(&accounts).Error)
	for _, account := range accounts {
		if state := account.StateAt(o.Clock.Now(), o.Policy); state != o.states[account.PersonID] {
			o.states[account.PersonID] = state
			o.seen[account.PersonID] = append(o.seen[account.PersonID], fmt.Sprint(day, " ", strings.ToUpper(string(state))))
		}
	}
	for _, message := range o.mail.Received()[o.read:] {
		o.read++
		if name, ours := o.subjects[message.Subject]; ours {
			o.seen[o.byEmail[message.To]] = append(o.seen[o.byEmail[message.To]], fmt.Sprint(day, " ", name))
		}
	}
}

func TestThreeYearsOfNoticesAndSuspensionsEachOnItsDay(t *testing.T) {
	t.Parallel()
	mail := noticetest.Start(t, noticetest.Plain)
	c, ctx := staffed(New(t, func(base *models.Base) { base.Mail = mail.Transport() })), t.Context()
	start := c.Clock.Now()
	lives := staffLives(c, start)
	maps.Copy(lives, patientLives(c, mail))
	c.wait(0)
	// The other features' sweeps would only slow the years down.
	c.Exec(`UPDATE sweeps SET period_start = ? WHERE name NOT IN ('accounts', 'reviews')`, start.Add(days(2*lastDay)))

	observer := newObserver(c, mail, lives)
	servers := []*models.Services{c.Services, Must(models.New(c.Base))}
	for day := 1; day <= lastDay; day++ {
		c.Time.Set(start.Add(days(day)))
		mail.SetDown(day >= mailDown && day < mailBack)
		if day%45 == 0 || day == serverBack {
			servers[day%2] = Must(models.New(c.Base)) // A restart, which keeps nothing but the database.
		}
		if day < serverDown || day >= serverBack {
			for _, life := range lives {
				if slices.Contains(life.signsIn, day) {
					Must(c.signIn(life.user))
				}
				if deed := life.does[day]; deed != nil {
					deed(life.user)
				}
			}
			_, errs := Together(len(servers), func(i int) error { return servers[i].Jobs.RunDue(ctx) })
			Check(t, errors.Join(errs...))
		}
		observer.look(day)
	}

	for name, life := range lives {
		Equal(t, name, strings.Join(observer.seen[life.user.Actor.ID], ", "), life.want)
		var cases []lifecycle.Case
		Check(t, c.DB.Where("person_id = ?", life.user.Actor.ID).Order("id").Find(&cases).Error)
		var opened []string
		for _, one := range cases {
			opened = append(opened, fmt.Sprint(one.OpenedAt.Sub(start).Hours()/24, " ", one.Ground))
		}
		Equal(t, "the cases of "+name, strings.Join(opened, ", "), life.cases)
	}
	Equal(t, "letters still to post", len(c.letters()), 1)
	Equal(t, "notices still queued", c.Count(`notices WHERE state = 'queued'`), 0)
}
