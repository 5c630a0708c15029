package roster

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"strings"

	"vestibule/models/hl7"
	"vestibule/models/people"
)

// traffic is what a run's HL7 messages have done so far. Many may be about one patient, who is reported once, at the end.
type traffic struct {
	order    []string // MRNs in lower case, as are the keys below.
	patients map[string]people.Synced
	// A dry run keeps these in place of the database's tables.
	seen   map[[sha256.Size]byte]bool
	latest map[string]stamp
}

func newTraffic() traffic {
	return traffic{patients: map[string]people.Synced{}, seen: map[[sha256.Size]byte]bool{}, latest: map[string]stamp{}}
}

func (t *traffic) note(outcome people.Synced) {
	key := strings.ToLower(outcome.File.MRN)
	earlier, known := t.patients[key]
	if !known {
		t.order = append(t.order, key)
	} else if outcome.Effect != people.Held && earlier.Effect != people.Unchanged {
		outcome.Effect = earlier.Effect
	}
	t.patients[key] = people.Synced{File: outcome.File, Effect: outcome.Effect}
}

func (r *run) readMessages(ctx context.Context, in input) (failure error) {
	err := in.readText(func(text io.Reader) error {
		for entry := range hl7.Split(text) {
			var receipt Receipt
			if receipt, failure = r.receive(ctx, entry); failure != nil {
				break
			}
			if receipt.Refusal != nil {
				r.reject(in.at(entry.Line), receipt.Refusal)
				continue
			}
			for _, remark := range receipt.Remarks {
				if remark != remarkResent { // Running an import again is no news.
					r.remark(in.at(entry.Line), remark)
				}
			}
			for _, outcome := range receipt.Patients {
				r.traffic.note(outcome)
			}
			r.summary.Messages, r.reached = r.summary.Messages+1, in.at(entry.Line)
			r.progress()
		}
		return nil
	})
	if err != nil {
		r.reject(in.at(0), err)
	}
	return failure
}

func (r *run) receive(ctx context.Context, entry hl7.Entry) (Receipt, error) {
	message, err := hl7.Parse(entry.Data, r.legacy)
	switch {
	case entry.Err != nil:
		return Receipt{Refusal: entry.Err}, ctx.Err()
	case err != nil:
		return Receipt{Refusal: err}, ctx.Err()
	case r.store != nil:
		return r.store.Receive(ctx, r.store.from, r.store.organization, message, r.Authority)
	}
	return r.pretendToReceive(message), ctx.Err()
}

// pretendToReceive is Receive for a dry run, in which nobody is enrolled.
func (r *run) pretendToReceive(message hl7.Message) Receipt {
	read, _, refusal := readADT(message, r.clock, r.Authority)
	digest := sha256.Sum256([]byte(contentOf(message)))
	if refusal != nil || r.traffic.seen[digest] {
		return Receipt{Refusal: refusal}
	}
	receipt := Receipt{Remarks: read.remarks}
	overtaken := func(mrn string) bool {
		latest, known := r.traffic.latest[strings.ToLower(mrn)]
		return known && read.isOlder(latest, r.clock.Now())
	}
	for _, subject := range read.subjects {
		if overtaken(subject.deciding()) {
			receipt.Remarks = append(receipt.Remarks, remarkOlder)
			continue
		}
		key, prior := strings.ToLower(subject.update.MRN), strings.ToLower(subject.priorMRN)
		before, known := r.traffic.patients[key]
		if !known {
			before = r.traffic.patients[prior]
			before.File.MRN = ""
		}
		if !overtaken(key) {
			file, refusal := subject.update.Onto(before.File, r.clock.Today())
			if refusal != nil {
				return Receipt{Refusal: refusal}
			}
			r.traffic.latest[key] = read.stamp
			receipt.Patients = append(receipt.Patients, people.Synced{File: file, Effect: people.Added})
		}
		if prior != "" && prior != key {
			r.traffic.latest[prior] = read.stamp
			delete(r.traffic.patients, prior)
		}
	}
	r.traffic.seen[digest] = true
	return receipt
}

// reportTraffic counts each patient once, leaving out those whose MRN a later message retired.
func (r *run) reportTraffic(ctx context.Context) error {
	for _, key := range r.traffic.order {
		outcome, current := r.traffic.patients[key]
		delete(r.traffic.patients, key)
		if current && r.store != nil {
			file, err := r.store.withMRN(r.store.People.DB.WithContext(ctx), key)
			if err != nil {
				return errors.Join(ctx.Err(), err)
			}
			outcome.File, current = file, file.MRN != "" && !file.MergedInto.Valid
		}
		if current {
			r.accept(outcome)
		}
	}
	return nil
}
