package main

import (
	"testing"
	"time"

	"github.com/emersion/go-smtp"
	"gorm.io/gorm"

	"vestibule/models/database/dbtest"
	. "vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/notice/noticetest"
)

func TestThePublicURLIsSpelledAsBrowsersSpellIt(t *testing.T) {
	for given, want := range map[string]string{
		"https://Portal.Example:443/": "https://portal.example",
		"https://portal.example:8443": "https://portal.example:8443",
		"https://portal.example:80":   "https://portal.example:80",
		"http://localhost:80":         "http://localhost",
		"http://localhost:8080":       "http://localhost:8080",
	} {
		Equal(t, given, Must(parsePublicURL(given)), want)
	}
}

func TestABadRenewalIsReportedAndTheGoodCertificateKept(t *testing.T) {
	dir := t.TempDir()
	files := writeCertificate(t, dir, "portal.example", 60)
	opened := Must(networkFlags{Listen: "127.0.0.1:0", PublicURL: "https://portal.example", TLSCert: files[1], TLSKey: files[3]}.open())
	defer opened.Close()
	Check(t, opened.certificate.trouble())
	for _, renewal := range []struct {
		host               string
		daysLeft, servedIs int
		trouble            string
	}{
		{"portal.example", -1, 60, "last good one is kept: it is valid only"},
		{"other.example", 90, 60, "not portal.example"},
		{"portal.example", 10, 10, "renew it"},
	} {
		writeCertificate(t, dir, renewal.host, renewal.daysLeft)
		served := Must(opened.certificate.lastGood()).Leaf
		Equal(t, "days left on the one served", int(time.Until(served.NotAfter).Round(24*time.Hour).Hours()/24), renewal.servedIs)
		says(t, opened.certificate.trouble().Error(), renewal.trouble)
	}
}

func TestTheDoctorFailsWhenTheMailServerRejectsOurSender(t *testing.T) {
	t.Parallel()
	s := newSite(t, dbtest.URL(t))
	c := s.clinic(0)
	post := noticetest.Start(t, noticetest.Plain)
	mail := []string{"--smtp-url", post.URL, "--mail-from", noticetest.From}
	post.Object(noticetest.AtRecipient, &smtp.SMTPError{Code: 553, Message: "Sender address rejected"})
	s.examine("FAIL +mail .*rejects our sender", mail...)

	post.Object(noticetest.AtRecipient, nil)
	post.Object(noticetest.AfterData, &smtp.SMTPError{Code: 554, Message: "SendAsDenied"})
	s.examine("ok +mail", mail...)
	c.Outbox.Transport = post.Transport()
	c.Outbox.Render = func(notice.Letter) (notice.Content, error) { return notice.Content{Text: "Hello"}, nil }
	Check(t, c.DB.Transaction(func(tx *gorm.DB) error {
		return c.Outbox.Queue(tx, notice.Notice{Visitor: notice.Recipient{Email: "pat@home.example"}, Message: "welcome"})
	}))
	Check(t, c.Jobs.RunDue(t.Context()))
	s.examine("FAIL +mail .*waiting.*reply 554", mail...)

	s.examine("FAIL +mail +--smtp-token-url: .*client ID", append(mail, "--smtp-token-url", "https://login.example/token")...)
}
