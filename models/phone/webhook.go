package phone

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strconv"
)

// Webhook is a Transport that posts each Message, as signed JSON, to the operator's own gateway.
type Webhook struct {
	URL    string
	Secret []byte
}

// Send posts the message. The gateway answers 2xx once it has taken it, or 422 for a number it cannot reach.
func (w Webhook) Send(ctx context.Context, message Message) error {
	body, err := json.Marshal(message)
	if err != nil {
		return err
	}
	id, timestamp := message.ID.String(), strconv.FormatInt(message.At.Unix(), 10)
	mac := hmac.New(sha256.New, w.Secret)
	mac.Write([]byte(id + "." + timestamp + "." + string(body)))
	answer, err := post(ctx, func(ctx context.Context) (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.URL, bytes.NewReader(body))
		if err == nil {
			request.Header.Set("Content-Type", "application/json")
			request.Header.Set("Webhook-Id", id)
			request.Header.Set("Webhook-Timestamp", timestamp)
			request.Header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
		}
		return request, err
	})
	switch {
	case err != nil || answer.ok():
		return err
	case answer.status == http.StatusUnprocessableEntity:
		return ErrUndeliverable
	}
	return outage(answer.status, "")
}
