package audit

// Difference is one field's old and new value (9.2b).
type Difference struct {
	Field string `json:"field"`
	Old   string `json:"old"`
	New   string `json:"new"`
}

// Differences collects the fields that changed.
type Differences []Difference

// Note adds the field if its value changed.
func (d *Differences) Note(field, before, after string) {
	if before != after {
		*d = append(*d, Difference{field, before, after})
	}
}
