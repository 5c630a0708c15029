package chart

// Dose is a line of directions: the prescriber's words, a Schedule, or words and what they leave out.
type Dose struct {
	Text string `json:"text,omitempty"`
	// Amount to AsNeeded are a schedule that is simple enough for them. Any other is in Schedule.
	Amount string `json:"amount,omitempty"`
	Unit   string `json:"unit,omitempty"`
	// Times in Every Period, which is "h", "d", "wk" or "mo".
	Times    int    `json:"times,omitempty"`
	Every    int    `json:"every,omitempty"`
	Period   string `json:"period,omitempty"`
	AsNeeded bool   `json:"as_needed,omitempty"`

	Schedule *Schedule `json:"schedule,omitempty"`
	// Remark is true of an instruction that goes with the directions before it.
	Remark bool `json:"remark,omitempty"`
	// Then and Also say that these directions follow those before, or run beside them.
	Then bool `json:"then,omitempty"`
	Also bool `json:"also,omitempty"`
}

// Schedule is the whole of one step of directions. Its units of time are UCUM codes.
type Schedule struct {
	Amount Span  `json:"amount,omitzero"`
	Rate   Ratio `json:"rate,omitzero"`
	Method Term  `json:"method,omitzero"`
	Route  Term  `json:"route,omitzero"`
	Site   Term  `json:"site,omitzero"`
	// Over is how long each dose takes.
	Over Span `json:"over,omitzero"`
	// Frequency is how many times in each Period. Timing is the same in words.
	Frequency Span `json:"frequency,omitzero"`
	Period    Span `json:"period,omitzero"`
	Timing    Term `json:"timing,omitzero"`
	// Days are "mon" to "sun", Times are "08:00:00", and When is FHIR's event codes, Offset minutes away.
	Days   []string `json:"days,omitempty"`
	Times  []string `json:"times,omitempty"`
	When   []string `json:"when,omitempty"`
	Offset Decimal  `json:"offset,omitempty"`
	Events []Moment `json:"events,omitempty"`
	// Count is how many doses in all, and Course how long they go on.
	Count  Span   `json:"count,omitzero"`
	Course Span   `json:"course,omitzero"`
	From   Moment `json:"from,omitzero"`
	Until  Moment `json:"until,omitzero"`
	Limits
}

// Limits are when to take a dose at all, and how much at most.
type Limits struct {
	AsNeeded     bool  `json:"as_needed,omitempty"`
	NeededFor    Term  `json:"needed_for,omitzero"`
	MaxPerDose   Span  `json:"max_per_dose,omitzero"`
	MaxPerPeriod Ratio `json:"max_per_period,omitzero"`
	MaxEver      Span  `json:"max_ever,omitzero"`
}
