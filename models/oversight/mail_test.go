package oversight_test

import (
	"testing"
	"time"

	"github.com/emersion/go-smtp"
	"gorm.io/gorm"

	. "vestibule/models/modeltest"
	"vestibule/models/notice"
	"vestibule/models/notice/noticetest"
)

func TestMailThatCannotGoRaisesOneAlarmADay(t *testing.T) {
	c := New(t)
	post := noticetest.Start(t, noticetest.Plain)
	c.Outbox.Transport = post.Transport()
	c.Outbox.Render = func(notice.Letter) (notice.Content, error) { return notice.Content{Text: "Hello"}, nil }
	Check(t, c.DB.Transaction(func(tx *gorm.DB) error {
		return c.Outbox.Queue(tx, notice.Notice{Visitor: notice.Recipient{Email: "pat@home.example"}, Message: "welcome"})
	}))
	alarmsAfter := func(wait time.Duration) (alarms int) {
		c.Time.Advance(wait)
		Check(t, c.Jobs.RunDue(t.Context()))
		Check(t, c.Oversight.WatchStalls(t.Context()))
		Check(t, c.DB.Raw(`SELECT count(*) FROM alarms WHERE kind = 'stalled_mail'`).Scan(&alarms).Error)
		return alarms
	}
	post.SetDown(true)
	Equal(t, "in a short outage", alarmsAfter(0), 0)
	post.SetDown(false)
	post.Object(noticetest.AtRecipient, &smtp.SMTPError{Code: 553, Message: "Sender address rejected"})
	Equal(t, "with our sender rejected", alarmsAfter(time.Minute), 1)
	Equal(t, "later that day", alarmsAfter(time.Minute), 1)
	post.SetDown(true)
	Equal(t, "in a long outage", alarmsAfter(24*time.Hour), 2)

	post.SetDown(false)
	post.Object(noticetest.AtRecipient, nil)
	Equal(t, "once mended", alarmsAfter(24*time.Hour), 2)
	Equal(t, "mail sent", len(post.Received()), 1)
}
