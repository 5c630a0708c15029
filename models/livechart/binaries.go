package livechart

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"vestibule/models/chart"
	"vestibule/models/chart/document"
	"vestibule/models/fhir"
	"vestibule/models/fhir/remote"
)

// binariesAtOnce is how many Binaries are asked for their labels side by side for one search.
const binariesAtOnce = 4

var errLabelsUnknown = errors.New("the server failed to give a Binary, which may be labelled")

// binariesOf gives the keys of the Binaries on the server that a resource attaches.
func (r *reading) binariesOf(resource *fhir.Clinical) (keys []string) {
	for _, attachment := range resource.Attachments() {
		if key := r.Client.Key(attachment.URL); attachment.Data == "" && strings.HasPrefix(key, "Binary/") {
			keys = append(keys, key)
		}
	}
	return keys
}

// labelsOfBinaries has the labels of each Binary that the patient's resources attach, since those decide
// who may see the resource at all. One that the server failed to give is left out.
func (r *reading) labelsOfBinaries(ctx context.Context, entries []fhir.Entry) map[string][]fhir.Coding {
	var keys []string
	for _, entry := range entries {
		if entry.Type != "DocumentReference" && entry.Type != "DiagnosticReport" {
			continue
		}
		var resource fhir.Clinical
		_ = fhir.Decode(entry.JSON, &resource) // The reader says what it could not take.
		if r.isOwn(resource.Owner()) {
			keys = append(keys, r.binariesOf(&resource)...)
		}
	}
	slices.Sort(keys)
	found := map[string][]fhir.Coding{}
	var mu sync.Mutex
	var reads errgroup.Group
	reads.SetLimit(binariesAtOnce)
	for _, key := range slices.Compact(keys) {
		reads.Go(func() error {
			labels, err := r.labelsAt(ctx, key)
			if err != nil {
				return err
			}
			mu.Lock()
			defer mu.Unlock()
			found[key] = labels
			return nil
		})
	}
	if err := reads.Wait(); err != nil {
		r.Log.WarnContext(ctx, "the labels of a file could not be read from the FHIR server", "cause", err)
	}
	return found
}

// labelsAt does without a Binary's data, unless the server refuses to or it may be CDA, which labels itself.
func (r *reading) labelsAt(ctx context.Context, key string) ([]fhir.Coding, error) {
	if cached, known := r.names.get(key, r.People.Clock.Now()); known {
		return cached.labels, nil
	}
	var binary fhir.Binary
	data, err := r.Client.Summary(ctx, key)
	_ = fhir.Decode(data, &binary) // What can be read of its labels still counts.
	if err != nil || binary.Data == "" && strings.Contains(binary.ContentType, "xml") {
		data, err = r.Client.Read(ctx, key)
		_ = fhir.Decode(data, &binary)
	}
	if err != nil && !errors.Is(err, remote.ErrMissing) {
		return nil, err
	}
	return r.noteLabels(key, binary), nil
}

// noteLabels gives a Binary's labels, and keeps them for the pages that follow.
func (r *reading) noteLabels(key string, binary fhir.Binary) []fhir.Coding {
	labels := slices.Clone(binary.Meta.Security)
	data, _ := document.DecodeBase64(binary.Data) // A damaged file is shown to nobody.
	for _, code := range document.Read(data, binary.ContentType).Confidentiality {
		labels = append(labels, fhir.Coding{Code: fhir.Text(code)})
	}
	r.names.put(key, lender{labels: labels})
	return labels
}

// open gets the data of an item's attachments, and gives the item the labels that their Binaries have now.
func (r *reading) open(ctx context.Context, item *chart.Incoming) []fhir.Attachment {
	filled := fhir.EmbedBinaries(item.Resource, func(url string) (fhir.Binary, bool) {
		binary, found := r.binaryAt(ctx, url)
		if found {
			item.Labels = append(item.Labels, r.noteLabels(r.Client.Key(url), binary)...)
		}
		return binary, found
	})
	var resource fhir.Clinical
	_ = fhir.Decode(filled, &resource) // The reader has said what it could not take.
	return resource.Attachments()
}

func (r *reading) binaryAt(ctx context.Context, url string) (binary fhir.Binary, found bool) {
	key := r.Client.Key(url)
	if !strings.HasPrefix(key, "Binary/") || fhir.Decode(r.read(ctx, key), &binary) != nil {
		return fhir.Binary{}, false
	}
	if owner := binary.SecurityContext; strings.HasPrefix(fhir.ParseLink(owner.Reference).Key, "Patient/") && !r.isOwn(owner) {
		return fhir.Binary{}, false
	}
	return binary, true
}
