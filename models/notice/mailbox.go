package notice

import (
	"context"
	"slices"
	"sync"
)

const mailboxSize = 500

// Mailbox is a Transport that sends nothing and keeps the latest mail in memory, for the demo to
// show. The zero Mailbox is ready to use.
type Mailbox struct {
	mutex sync.Mutex
	mail  []Mail
}

// Send keeps the mail.
func (m *Mailbox) Send(_ context.Context, mail Mail) error {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.mail = slices.Insert(m.mail[:min(len(m.mail), mailboxSize-1)], 0, mail)
	return nil
}

// List returns the mail kept, newest first.
func (m *Mailbox) List() []Mail {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return slices.Clone(m.mail)
}
