package notice_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emersion/go-smtp"

	"vestibule/models/jobs"
	"vestibule/models/notice"
	"vestibule/models/notice/noticetest"
)

func reply(code int, status [3]int, text string) *smtp.SMTPError {
	return &smtp.SMTPError{Code: code, EnhancedCode: status, Message: text}
}

func TestAReplyAboutOurSenderIsAnOutageAndOneAboutTheMailIsARefusal(t *testing.T) {
	none := smtp.NoEnhancedCode
	for _, c := range []struct {
		at    noticetest.Stage
		reply *smtp.SMTPError
		ours  bool
	}{
		{noticetest.AtSender, reply(550, none, "no"), true},
		{noticetest.AtRecipient, reply(553, [3]int{5, 7, 1}, "<portal@clinic.example>: Sender address rejected: not owned by user"), true},
		{noticetest.AtRecipient, reply(550, [3]int{5, 1, 8}, "domain not found"), true},
		{noticetest.AtRecipient, reply(554, [3]int{5, 7, 1}, "<pat@home.example>: Relay access denied"), true},
		{noticetest.AtRecipient, reply(550, none, "Sender verify failed"), true},
		{noticetest.AfterData, reply(554, [3]int{5, 2, 252}, "SendAsDenied; not allowed to send as portal@clinic.example"), true},
		{noticetest.AfterData, reply(550, [3]int{5, 7, 60}, "no permission"), true},
		{noticetest.AtRecipient, reply(550, [3]int{5, 1, 1}, "User unknown in relay recipient table"), false},
		{noticetest.AtRecipient, reply(554, [3]int{5, 7, 1}, "<pat@home.example>: Recipient address rejected: Access denied"), false},
		{noticetest.AtRecipient, reply(550, none, "no mailbox for <sender@relay.example>"), false},
		{noticetest.AfterData, reply(552, [3]int{5, 3, 4}, "too big"), false},
	} {
		server := noticetest.Start(t, noticetest.Plain)
		server.Object(c.at, c.reply)
		err := server.Transport().Send(t.Context(), mailTo("Pat", "pat@home.example"))
		if errors.As(err, new(jobs.Outage)) != c.ours || errors.As(err, new(notice.Refusal)) == c.ours || strings.Contains(err.Error(), "@") {
			t.Errorf("%v gave %T: %v", c.reply, err, err)
		}
		if failed := server.Transport().Probe(t.Context()) != nil; failed != (c.ours && c.at != noticetest.AfterData) {
			t.Errorf("%v: the probe's failing is %v", c.reply, failed)
		}
	}
}

func TestAPermanentReplyToTheDataCommandIsARefusal(t *testing.T) {
	address := noticetest.Scripted(t, "220 hello", "250 hello", "250 ok", "250 ok", "250 ok", "554 no valid recipients", "221 bye")
	transport, err := notice.NewSMTP("smtp://"+address, noticetest.From)
	check(t, err)
	if err := transport.Send(t.Context(), mailTo("Pat", "pat@home.example")); !errors.As(err, new(notice.Refusal)) || !strings.Contains(err.Error(), "DATA") {
		t.Errorf("got %T: %v", err, err)
	}
}

func TestMailWaitsForOurSenderToBeMendedButNotForEver(t *testing.T) {
	f := setUp(t)
	f.server.Object(noticetest.AfterData, reply(550, [3]int{5, 7, 60}, "no permission"))
	f.queue(notice.Notice{To: f.person("ada@home.example"), Message: "welcome", Key: "old"})
	f.runAfter(0)
	f.runAfter(4 * 24 * time.Hour)
	f.wantState("old", notice.Queued)

	f.queue(notice.Notice{To: f.person("ada@home.example"), Message: "welcome", Key: "new"})
	f.runAfter(24 * time.Hour)
	f.wantState("old", notice.Refused)
	trouble, err := notice.ReadTrouble(f.DB)
	check(t, err)
	if !trouble.IsOurs() || !strings.Contains(trouble.Cause, "5.7.60") || f.Clock.Now().Sub(trouble.Since) != 24*time.Hour {
		t.Errorf("trouble = %+v", trouble)
	}

	f.server.Object(noticetest.AfterData, nil)
	f.runAfter(time.Hour)
	f.wantState("new", notice.Sent)
	if trouble, err := notice.ReadTrouble(f.DB); err != nil || trouble.Cause != "" {
		t.Errorf("once mended, trouble = %+v, %v", trouble, err)
	}
}

func TestALinkThatSomeoneAwaitsSkipsTheOrdinaryMail(t *testing.T) {
	f := setUp(t)
	to := f.person("ada@home.example")
	f.queue(notice.Notice{To: to, Message: "welcome", Values: notice.Values{Link: "/portal"}})
	f.queue(notice.Notice{To: to, Message: "reset", Values: notice.Values{Link: "/recover"}, Deadline: f.Clock.Now().Add(time.Hour)})
	var queues string
	check(t, f.DB.Raw(`SELECT string_agg(queue, ' ' ORDER BY id) FROM river_job`).Scan(&queues).Error)
	if queues != "mail urgent" {
		t.Errorf("queued in %q", queues)
	}
}

func TestMailSignsInByOAuth(t *testing.T) {
	var issued atomic.Int32
	issuer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if r.PostFormValue("grant_type") != "client_credentials" || r.PostFormValue("client_id") != "app" ||
			r.PostFormValue("client_secret") != "hunter2" || r.PostFormValue("scope") != "https://mail.example/.default" {
			w.WriteHeader(http.StatusUnauthorized)
			fmt.Fprint(w, `{"error": "invalid_client"}`)
			return
		}
		fmt.Fprintf(w, `{"token_type": "Bearer", "expires_in": 3599, "access_token": "token%d"}`, issued.Add(1))
	}))
	defer issuer.Close()
	server := noticetest.Start(t, noticetest.StartTLS)
	server.DemandToken("token1")
	app := notice.OAuth{TokenURL: issuer.URL, ClientID: "app", ClientSecret: "hunter2", Scope: "https://mail.example/.default"}
	if server.Transport().UseOAuth(app) == nil {
		t.Error("a password and OAuth were accepted together")
	}
	_, hostAndOptions, _ := strings.Cut(server.URL, "@")
	transport, err := notice.NewSMTP("smtp://portal@"+hostAndOptions, noticetest.From)
	check(t, err)
	transport.Roots = server.Roots
	check(t, transport.UseOAuth(app))
	send := func() error { return transport.Send(t.Context(), mailTo("Pat", "pat@home.example")) }

	check(t, send())
	check(t, send())
	server.DemandToken("token2") // The first is revoked before its time.
	if err := send(); !errors.As(err, new(jobs.Outage)) {
		t.Errorf("with a revoked token: %v", err)
	}
	check(t, send())
	if len(server.Received()) != 3 || issued.Load() != 2 {
		t.Errorf("%d mails went, on %d tokens", len(server.Received()), issued.Load())
	}

	app.ClientSecret = "hunter3"
	check(t, transport.UseOAuth(app))
	if err := send(); !errors.As(err, new(jobs.Outage)) || !strings.Contains(err.Error(), "401 invalid_client") {
		t.Errorf("with a wrong secret: %v", err)
	}
}
