package videocheck

import (
	"time"

	"github.com/google/uuid"

	"vestibule/models/audit"
	"vestibule/models/proofing"
)

type ofVisit struct {
	Visit uuid.UUID `json:"visit"`
}

type ofCall struct {
	Call uuid.UUID `json:"call"`
}

type (
	requested     ofVisit
	requestOpened ofVisit
	opened        ofVisit
	consented     ofVisit
	entered       ofVisit
	left          ofVisit
	pinShown      ofVisit
	callOpened    ofCall
	carried       ofCall
	stillsAsked   ofCall
	stillWanted   ofCall
	stillMissed   ofCall
	setAside      ofCall
	keyRefused    struct{}
)

type invited struct {
	Visit    uuid.UUID       `json:"visit"`
	Reason   proofing.Reason `json:"reason"`
	Delivery Delivery        `json:"delivery"`
	StartsAt time.Time       `json:"starts_at"`
}

type cancelled struct {
	Visit   uuid.UUID `json:"visit"`
	Closure Closure   `json:"closure"`
}

type declined struct {
	Visit   uuid.UUID `json:"visit"`
	Closure Closure   `json:"closure"`
	Detail  string    `json:"detail,omitempty"`
}

type queueShown struct {
	Visits []uuid.UUID `json:"visits"`
}

type claimed struct {
	Visit uuid.UUID `json:"visit"`
	Call  uuid.UUID `json:"call"`
}

type stillsAnswered struct {
	Call   uuid.UUID `json:"call"`
	Agreed bool      `json:"agreed"`
}

type callEnded struct {
	Visit        uuid.UUID `json:"visit"`
	Call         uuid.UUID `json:"call"`
	Ending       Ending    `json:"ending"`
	Seconds      int       `json:"seconds"`
	VideoCarried bool      `json:"video_carried"`
	Check        uuid.UUID `json:"check,omitzero"`
	Ground       Ground    `json:"ground,omitempty"`
	Detail       string    `json:"detail,omitempty"`
}

func (requested) Kind() (audit.Class, string)     { return audit.System, "video.requested" }
func (requestOpened) Kind() (audit.Class, string) { return audit.Access, "video.request_opened" }
func (queueShown) Kind() (audit.Class, string)    { return audit.Access, "video.queue_shown" }
func (invited) Kind() (audit.Class, string)       { return audit.System, "video.invited" }
func (cancelled) Kind() (audit.Class, string)     { return audit.System, "video.cancelled" }
func (opened) Kind() (audit.Class, string)        { return audit.Authentication, "video.link_opened" }
func (keyRefused) Kind() (audit.Class, string)    { return audit.Authentication, "video.link_refused" }
func (entered) Kind() (audit.Class, string)       { return audit.System, "video.entered" }
func (left) Kind() (audit.Class, string)          { return audit.System, "video.left" }
func (claimed) Kind() (audit.Class, string)       { return audit.System, "video.claimed" }
func (callOpened) Kind() (audit.Class, string)    { return audit.Access, "video.call_opened" }
func (carried) Kind() (audit.Class, string)       { return audit.System, "video.carried" }
func (stillsAsked) Kind() (audit.Class, string)   { return audit.System, "video.stills_asked" }
func (stillWanted) Kind() (audit.Class, string)   { return audit.System, "video.still_wanted" }
func (stillMissed) Kind() (audit.Class, string)   { return audit.System, "video.still_missed" }
func (setAside) Kind() (audit.Class, string)      { return audit.System, "video.set_aside" }
func (pinShown) Kind() (audit.Class, string)      { return audit.System, "video.pin_shown" }

// What a patient agreed to, and how a request or a call ended, are part of the registration and are kept for good.

func (declined) Kind() (audit.Class, string)       { return audit.Change, "video.declined" }
func (consented) Kind() (audit.Class, string)      { return audit.Change, "video.consented" }
func (stillsAnswered) Kind() (audit.Class, string) { return audit.Change, "video.stills_answered" }
func (callEnded) Kind() (audit.Class, string)      { return audit.Change, "video.call_ended" }
