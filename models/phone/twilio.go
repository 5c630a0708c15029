package phone

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"strings"

	"vestibule/models/people"
)

// Twilio is a Transport for version 2010-04-01 of Twilio's REST API.
type Twilio struct {
	// URL is the API's address with no path, such as https://api.twilio.com.
	URL                   string
	AccountSID, AuthToken string
	// From is a number of the account's that can both text and call.
	From string
}

// Send creates a Message or a Call. Success means that Twilio has queued it, not that it arrived.
func (t Twilio) Send(ctx context.Context, message Message) error {
	resource, form := "Messages", url.Values{"To": {string(message.To)}, "From": {t.From}}
	if message.Channel == Voice {
		resource = "Calls"
		form.Set("Twiml", speech(message))
	} else {
		form.Set("Body", message.Text)
	}
	address := fmt.Sprintf("%s/2010-04-01/Accounts/%s/%s.json", t.URL, url.PathEscape(t.AccountSID), resource)
	answer, err := post(ctx, func(ctx context.Context) (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, strings.NewReader(form.Encode()))
		if err == nil {
			request.SetBasicAuth(t.AccountSID, t.AuthToken)
			request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		}
		return request, err
	})
	if err != nil || answer.ok() {
		return err
	}
	return twilioError(answer)
}

// speech says the message three times, for someone who has to find a pen.
func speech(message Message) string {
	voice, language := "Polly.Joanna", "en-US"
	if message.Language == people.French {
		voice, language = "Polly.Chantal", "fr-CA" // Twilio's default voice has no Canadian French.
	}
	say := fmt.Sprintf(`<Pause length="1"/><Say voice="%s" language="%s">%s</Say>`, voice, language, html.EscapeString(message.Text))
	return "<Response>" + strings.Repeat(say, 3) + "</Response>"
}

// twilioError reads only the code, because Twilio's wording quotes the number.
func twilioError(answer reply) error {
	var failure struct {
		Code int `json:"code"`
	}
	if json.Unmarshal(answer.body, &failure) != nil {
		return outage(answer.status, "")
	}
	switch failure.Code {
	case 21610: // The recipient replied STOP.
		return ErrUnsubscribed
	case 13224, 21211, 21217, 21612, 21614, 21635: // Invalid, unreachable, or a landline that was texted.
		return ErrUndeliverable
	}
	return outage(answer.status, fmt.Sprintf(", Twilio error %d", failure.Code))
}
