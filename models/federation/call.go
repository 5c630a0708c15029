package federation

import (
	"io"
	"net/http"
	"strconv"
	"time"

	"vestibule/models/jobs"
)

// The limits on one call to a service.
const (
	callTime     = 10 * time.Second
	maxReplySize = 256 << 10
)

// Call sends a request to an address that an administrator registered, and reads the reply.
// It follows no redirect. Every failure is a jobs.Outage.
func Call(request *http.Request) ([]byte, error) {
	client := http.Client{
		Timeout:       callTime,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	host := request.URL.Host
	response, err := client.Do(request) //nolint:gosec // The address is a registered one, never a caller's.
	if err != nil {
		return nil, jobs.Outage(host + " cannot be reached")
	}
	defer response.Body.Close()
	if response.StatusCode/100 != 2 {
		return nil, jobs.Outage(host + " answered with status " + strconv.Itoa(response.StatusCode))
	}
	reply, err := io.ReadAll(io.LimitReader(response.Body, maxReplySize+1))
	if err != nil || len(reply) > maxReplySize {
		return nil, jobs.Outage(host + " sent a reply that is cut short or too large")
	}
	return reply, nil
}
