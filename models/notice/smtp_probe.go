package notice

import (
	"context"

	"github.com/wneessen/go-mail"
)

// Probe connects to the mail server and logs in, and sends nothing.
func (s *SMTP) Probe(ctx context.Context) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := mail.NewClient(s.host, s.options(ctx)...)
	if err != nil {
		return err
	}
	if err := client.DialWithContext(ctx); err != nil {
		return err
	}
	return client.Close()
}
