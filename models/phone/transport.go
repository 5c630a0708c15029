package phone

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"

	"vestibule/models/fault"
	"vestibule/models/jobs"
	"vestibule/models/notice"
	"vestibule/models/people"
)

// Channel is how a message reaches a phone.
type Channel string

// The channels.
const (
	Text  Channel = "text"
	Voice Channel = "voice"
)

// Check refuses any other channel.
func (c Channel) Check() error {
	if c != Text && c != Voice {
		return fault.Field("channel", "problem.channel_missing")
	}
	return nil
}

// Message is one text message or call.
type Message struct {
	ID       uuid.UUID       `json:"id"`
	At       time.Time       `json:"-"`
	To       Number          `json:"to"`
	Channel  Channel         `json:"channel"`
	Language people.Language `json:"language"`
	// Text is ready to be shown or, for Voice, spoken.
	Text string `json:"text"`
	// Code is the one in Text, if any, for a provider that has wording of its own.
	Code string `json:"code,omitempty"`
}

// Transport hands a message to a carrier. Its error is ErrUndeliverable or ErrUnsubscribed when
// the number is at fault, and otherwise a jobs.Outage, which names no person.
type Transport interface {
	Send(ctx context.Context, message Message) error
}

// Why a message did not go.
var (
	ErrUndeliverable = fault.Refusal("problem.phone_undeliverable")
	ErrUnsubscribed  = fault.Refusal("problem.phone_unsubscribed")
	ErrUnavailable   = fault.Refusal("problem.phone_unavailable")
	ErrTooMany       = fault.Refusal("problem.phone_too_many")
)

// ByMail is the demo's Transport: it puts each message in the mailbox instead.
type ByMail struct{ Mailbox notice.Transport }

// Send files the message under the number it was meant for.
func (b ByMail) Send(ctx context.Context, m Message) error {
	return b.Mailbox.Send(ctx, notice.Mail{
		ID: m.ID, At: m.At, To: notice.Recipient{Name: "☎", Email: string(m.To), Language: m.Language},
		Content: notice.Content{Subject: "☎ " + string(m.To), Paragraphs: []string{m.Text}, Text: m.Text},
	})
}

// Someone is waiting for each message, so all the attempts together take under half a minute.
const (
	attempts     = 3
	attemptTime  = 8 * time.Second
	firstPause   = 250 * time.Millisecond
	longestPause = 2 * time.Second
	longestReply = 64 << 10
)

type reply struct {
	status int
	body   []byte
	pause  time.Duration
}

func (r reply) ok() bool { return r.status/100 == 2 }

// post sends a request again only when the provider says that it did not act on it, so that
// nobody is rung twice. It follows no redirect, which would carry the code elsewhere.
func post(ctx context.Context, build func(context.Context) (*http.Request, error)) (reply, error) {
	for attempt := 1; ; attempt++ {
		answer, err := postOnce(ctx, build)
		pause := max(answer.pause, firstPause<<(attempt-1))
		notNow := answer.status == http.StatusTooManyRequests || answer.status == http.StatusServiceUnavailable
		if err != nil || !notNow || attempt == attempts || pause > longestPause {
			return answer, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return answer, nil
		}
	}
}

func postOnce(ctx context.Context, build func(context.Context) (*http.Request, error)) (reply, error) {
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	request, err := build(ctx)
	if err != nil {
		return reply{}, jobs.Outage("the phone provider's address is not usable")
	}
	client := http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	response, err := client.Do(request)
	if err != nil {
		return reply{}, jobs.Outage("the phone provider did not answer")
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, longestReply)) // The status alone says whether it went.
	seconds, _ := strconv.ParseInt(response.Header.Get("Retry-After"), 10, 32)
	return reply{response.StatusCode, body, time.Duration(seconds) * time.Second}, nil
}

func outage(status int, detail string) error {
	return jobs.Outage(fmt.Sprintf("the phone provider answered with status %d%s", status, detail))
}
