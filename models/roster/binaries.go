package roster

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"github.com/google/uuid"

	"vestibule/models/fhir"
)

// binaries finds the files that attachments point at, wherever they are in an import.
type binaries struct {
	// claims has each attachment that points outside its resource, by its link's key.
	claims map[string][]claim
	found  map[string]*foundBinary
	spool  *spool
}

// claim is an attachment of one patient's that points at a Binary.
type claim struct {
	from  origin
	url   string
	owner fhir.Reference
}

type foundBinary struct {
	place spooled
	// origins has each place where it was found, since the same Binary may come again.
	origins []origin
	// nearest is the distance of the closest claim, and patient is whose that is.
	nearest int
	patient uuid.UUID
}

func newBinaries() binaries {
	return binaries{claims: map[string][]claim{}, found: map[string]*foundBinary{}}
}

func (b *binaries) noteClaims(resource *fhir.Clinical, from origin) {
	for _, attachment := range resource.Attachments() {
		if attachment.Data == "" && attachment.URL != "" && !strings.HasPrefix(attachment.URL, "#") {
			key := fhir.ParseLink(attachment.URL).Key
			b.claims[key] = append(b.claims[key], claim{from, attachment.URL, resource.Owner()})
		}
	}
}

// keepBinary sets a Binary aside if some attachment may mean it.
func (r *run) keepBinary(entry fhir.Entry, from origin) (kept bool, err error) {
	b := &r.binaries
	keys := entry.Keys(nil)
	if !slices.ContainsFunc(keys, func(key string) bool { return b.claims[key] != nil }) {
		return false, nil
	}
	if b.spool == nil {
		if b.spool, err = newSpool(); err != nil {
			return false, fmt.Errorf("set a Binary aside: %w", err)
		}
	}
	digest := sha256.Sum256(entry.JSON)
	name := hex.EncodeToString(digest[:16])
	if b.found[name] == nil {
		place, err := b.spool.put(entry.JSON)
		if err != nil {
			return false, fmt.Errorf("set a Binary aside: %w", err)
		}
		b.found[name] = &foundBinary{place: place, nearest: farthest + 1}
	}
	b.found[name].origins = append(b.found[name].origins, from)
	r.links.index(identity{origin: from, keys: keys}, name)
	return true, nil
}

// binaryAt is the one Binary that an address can mean, or nil. An export gives its attachments
// whole addresses and its Binaries none, so such a Binary will do for any address with its id.
func (r *run) binaryAt(url string, from origin) *foundBinary {
	link := fhir.ParseLink(url)
	names := r.links.inThisRun(link, from)
	if len(names) == 0 && link.Base != "" {
		names = r.links.inThisRun(fhir.Link{Key: link.Key}, from)
		names = slices.DeleteFunc(names, func(name string) bool {
			return r.binaries.found[name] == nil || r.binaries.found[name].origins[0].base != r.Source
		})
	}
	if len(names) != 1 {
		return nil
	}
	return r.binaries.found[names[0]]
}

// farthest is the distance between two directories.
const farthest = 3

func (f *foundBinary) distanceFrom(from origin) int {
	distance := farthest
	for _, at := range f.origins {
		switch {
		case at.file == from.file && at.bundle == from.bundle:
			return 0
		case at.file == from.file:
			distance = min(distance, 1)
		case at.directory == from.directory:
			distance = min(distance, 2)
		}
	}
	return distance
}

// settleClaims gives each Binary to the attachments that are closest to it. Systems number the Binaries
// of each patient's file from 1, so one that is missing must not be made up from the next patient's.
func (r *run) settleClaims(ctx context.Context) error {
	for _, claims := range r.binaries.claims {
		for _, claim := range claims {
			binary := r.binaryAt(claim.url, claim.from)
			if binary == nil || binary.distanceFrom(claim.from) >= binary.nearest {
				continue
			}
			follower := &follower{run: r, from: claim.from}
			binary.nearest = binary.distanceFrom(claim.from)
			binary.patient, _ = follower.patientAt(ctx, claim.owner) // The item's own turn reports it.
			if follower.failure != nil {
				return follower.failure
			}
		}
	}
	r.binaries.claims = nil
	return nil
}

// binaryFor is the Binary at an address, if nothing shows it to be another patient's.
func (f *follower) binaryFor(ctx context.Context, patient uuid.UUID, url string) (binary fhir.Binary, ok bool) {
	found := f.binaryAt(url, f.from)
	if found == nil || found.distanceFrom(f.from) > found.nearest && found.patient != patient {
		return fhir.Binary{}, false
	}
	data, err := f.binaries.spool.get(found.place)
	f.failure = cmp.Or(f.failure, err)
	if err != nil || fhir.Decode(data, &binary) != nil {
		return fhir.Binary{}, false
	}
	owner, unknown := f.patientAt(ctx, binary.SecurityContext)
	namesPatient := unknown == nil || strings.HasPrefix(fhir.ParseLink(binary.SecurityContext.Reference).Key, "Patient")
	return binary, !namesPatient || owner == patient
}
