package phone_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"pgregory.net/rapid"

	"vestibule/models/jobs"
	"vestibule/models/people"
	"vestibule/models/phone"
)

func TestOnlyDirectOrdinaryNumbersAreAccepted(t *testing.T) {
	for typed, want := range map[string]error{
		"613-555-0142": nil, "1 (613) 555.0142": nil, "+16135550142": nil,
		"": phone.ErrInvalid, "555-0142": phone.ErrInvalid, "911": phone.ErrInvalid, "013-555-0142": phone.ErrInvalid,
		"613-555-0142 ext. 12": phone.ErrExtension, "613-555-0142 x12": phone.ErrExtension, "613-555-0142 poste 12": phone.ErrExtension,
		"1-900-555-0142": phone.ErrPremium, "416-976-0142": phone.ErrPremium, "1-800-555-0142": phone.ErrSwitchboard,
	} {
		if number, err := phone.Parse(typed); !errors.Is(err, want) || err == nil && number != "+16135550142" {
			t.Errorf("%q: got %q, %v; want %v", typed, number, err, want)
		}
	}
}

func TestANumberThatParsesParsesToItself(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		number, err := phone.Parse(rapid.StringMatching(`(\+?1?[ (]?(613|416|900)[ )-]?[0-9]{3}-?[0-9]{4})?[ -~]{0,4}`).Draw(t, "typed"))
		if again, _ := phone.Parse(string(number)); err == nil && again != number {
			t.Fatalf("%q became %q", number, again)
		}
	})
}

type reply struct {
	status           int
	body, retryAfter string
}

type received struct {
	*http.Request
	body string
}

// provider gives the replies in turn, and keeps what it was sent.
func provider(t *testing.T, replies ...reply) (string, chan received) {
	requests, due := make(chan received, 10), make(chan reply, len(replies))
	for _, each := range replies {
		due <- each
	}
	close(due)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		requests <- received{r, string(body)}
		next := <-due
		w.Header().Set("Retry-After", next.retryAfter)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(max(next.status, http.StatusOK))
		_, _ = io.WriteString(w, next.body)
	}))
	t.Cleanup(server.Close)
	return server.URL, requests
}

var message = phone.Message{
	ID: uuid.New(), At: time.Unix(1772463600, 0), To: "+16135550142", Channel: phone.Text, Language: people.French, Text: "Côté & <fils> 123456", Code: "123456",
}

func twilio(address string) phone.Twilio {
	return phone.Twilio{URL: address, AccountSID: "AC123", AuthToken: "token", From: "+16135550100"}
}

func TestTwilioIsSentAMessageOrACall(t *testing.T) {
	address, requests := provider(t, reply{status: 201}, reply{status: 201})
	call := message
	call.Channel = phone.Voice
	if err := errors.Join(twilio(address).Send(t.Context(), message), twilio(address).Send(t.Context(), call)); err != nil {
		t.Fatal(err)
	}
	text := <-requests
	form, _ := url.ParseQuery(text.body)
	if user, password, _ := text.BasicAuth(); text.URL.Path != "/2010-04-01/Accounts/AC123/Messages.json" || user != "AC123" || password != "token" ||
		form.Get("To") != "+16135550142" || form.Get("From") != "+16135550100" || form.Get("Body") != message.Text {
		t.Errorf("the text was %s %s", text.URL, text.body)
	}
	voice := <-requests
	form, _ = url.ParseQuery(voice.body)
	var twiml struct {
		Say []struct {
			Voice    string `xml:"voice,attr"`
			Language string `xml:"language,attr"`
			Text     string `xml:",chardata"`
		}
	}
	if err := xml.Unmarshal([]byte(form.Get("Twiml")), &twiml); err != nil || !strings.HasSuffix(voice.URL.Path, "/Calls.json") ||
		len(twiml.Say) != 3 || twiml.Say[0].Language != "fr-CA" || twiml.Say[0].Voice != "Polly.Chantal" || twiml.Say[0].Text != message.Text {
		t.Errorf("the call was %s %s: %v", voice.URL, form, err)
	}
}

func TestTwilioIsAskedAgainOnlyWhenItDidNothing(t *testing.T) {
	busy, outage := reply{status: 429, body: `{"code": 20429}`}, jobs.Outage("")
	for name, c := range map[string]struct {
		replies []reply
		want    error
	}{
		"busy, then not":    {[]reply{busy, {status: 503}, {status: 201}}, nil},
		"busy throughout":   {[]reply{busy, busy, busy}, outage},
		"busy for a minute": {[]reply{{status: 429, retryAfter: "60"}}, outage},
		"its own failure":   {[]reply{{status: 500, body: "<html>"}}, outage},
		"a redirect":        {[]reply{{status: 307}}, outage},
		"a wrong token":     {[]reply{{status: 401, body: `{"code": 20003, "message": "about +16135550142"}`}}, outage},
		"a landline":        {[]reply{{status: 400, body: `{"code": 21614}`}}, phone.ErrUndeliverable},
		"the owner says no": {[]reply{{status: 400, body: `{"code": 21610}`}}, phone.ErrUnsubscribed},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			address, requests := provider(t, c.replies...)
			err := twilio(address).Send(t.Context(), message)
			if text, ok := errors.AsType[jobs.Outage](err); ok && !strings.Contains(string(text), "555") {
				err = outage
			}
			if !errors.Is(err, c.want) || len(requests) != len(c.replies) {
				t.Errorf("got %v after %d requests, want %v after %d", err, len(requests), c.want, len(c.replies))
			}
		})
	}
}

func TestAWebhookIsSigned(t *testing.T) {
	address, requests := provider(t, reply{status: 204}, reply{status: 422})
	hook := phone.Webhook{URL: address, Secret: []byte("a secret")}
	if err := hook.Send(t.Context(), message); err != nil {
		t.Fatal(err)
	}
	got, mac := <-requests, hmac.New(sha256.New, hook.Secret)
	mac.Write([]byte(got.Header.Get("Webhook-Id") + ".1772463600." + got.body))
	if got.Header.Get("Webhook-Signature") != "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)) ||
		got.Header.Get("Webhook-Timestamp") != "1772463600" || !strings.Contains(got.body, `"to":"+16135550142"`) {
		t.Errorf("got %v %s", got.Header, got.body)
	}
	if err := hook.Send(t.Context(), message); !errors.Is(err, phone.ErrUndeliverable) {
		t.Errorf("a refused number gave %v", err)
	}
}
