package notice

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/wneessen/go-mail"

	"vestibule/models/jobs"
)

const senderRejected = "the mail server rejects our sender or login"

// deferral is an outage that the server reported about one mail. Unlike a server that is down, it is not waited out for ever.
type deferral struct{ jobs.Outage }

func (d deferral) Unwrap() error { return d.Outage }

var (
	// aboutUs is how servers say that the fault is ours: a login code (RFC 4954), a status for the sender's address,
	// the system or its policy (RFC 3463), or words, since Postfix and Exchange use other statuses too.
	aboutUs = regexp.MustCompile(`(?i)\b53[0458]\b|\b5\.1\.[078]\b|\b5\.3\.[025]\b|\b5\.7\.\d+\b|sender|send ?as|relay|authenticat`)
	// aboutThem outranks it: Postfix refuses one recipient with a policy status, and names its "relay recipient table".
	aboutThem = regexp.MustCompile(`(?i)recipient address rejected|\b5\.1\.(1|2|3|6|10)\b|\b5\.7\.13\b`)
	addresses = regexp.MustCompile(`\S+@\S+`)
)

// blamesUs reports whether a reply would be the same for any mail of ours, so that it calls for the operator.
func blamesUs(reply string) bool {
	reply = addresses.ReplaceAllString(reply, "")
	return aboutUs.MatchString(reply) && !aboutThem.MatchString(reply)
}

// judge says what a failure to send means. The server's own words are left out, since they often quote the address.
func judge(err error) error {
	failure, ok := errors.AsType[*mail.SendError](err)
	if !ok || failure.ErrorCode() == 0 {
		return jobs.Outage("mail server: the connection broke")
	}
	reason := strings.TrimSpace(fmt.Sprintf("%s: reply %d %s", failure.Reason, failure.ErrorCode(), failure.EnhancedStatusCode()))
	permanent, atSender := failure.ErrorCode() >= 500, failure.Reason == mail.ErrSMTPMailFrom
	switch {
	case atSender && permanent:
		return jobs.Outage(senderRejected + ": " + reason)
	case atSender:
		return jobs.Outage("mail server: " + reason)
	case !permanent:
		return deferral{jobs.Outage("mail server: " + reason)}
	case blamesUs(failure.Error()):
		return deferral{jobs.Outage(senderRejected + ": " + reason)}
	}
	return Refusal(reason)
}
