package fhir

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
)

// inlineLabel is HL7's extension for a security label on one element of a resource.
const inlineLabel = "http://hl7.org/fhir/uv/security-label-ds4p/StructureDefinition/extension-inline-sec-label"

// Binary is a file that is a resource of its own.
type Binary struct {
	Meta              Meta
	ContentType, Data string
	SecurityContext   Reference
}

// object is a JSON object whose members are kept as they were written.
type object map[string]json.RawMessage

func encode[T any](value T) json.RawMessage {
	var data bytes.Buffer
	encoder := json.NewEncoder(&data)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // It holds only text, and JSON that has been parsed.
	return bytes.TrimSpace(data.Bytes())
}

// EmbedBinaries gives each attachment that points at a Binary that Binary's data and labels.
// find looks for those that are not contained, and may be nil. A resource that needs none is returned as it is.
func EmbedBinaries(resource json.RawMessage, find func(url string) (Binary, bool)) json.RawMessage {
	var clinical Clinical
	_ = Decode(resource, &clinical) // A flaw elsewhere is for the reader to report.
	var copied []string
	lookUp := func(url string) (binary Binary, found bool) {
		if inside, ok := clinical.Contained.Find(Reference{Reference: url}); ok {
			found = inside.Type == "Binary" && Decode(inside.JSON, &binary) == nil
			if found {
				copied = append(copied, string(inside.JSON))
			}
			return binary, found
		}
		if find == nil || strings.HasPrefix(url, "#") {
			return Binary{}, false
		}
		return find(url)
	}
	wanted := func(a Attachment) bool { return a.Data == "" && a.URL != "" }
	var elements object
	if !slices.ContainsFunc(clinical.Attachments(), wanted) || json.Unmarshal(resource, &elements) != nil {
		return resource
	}
	fill := func(attachment object) bool {
		var said Attachment
		if Decode(encode(attachment), &said) != nil || !wanted(said) {
			return false
		}
		binary, found := lookUp(said.URL)
		if found {
			attachment.embed(binary)
		}
		return found
	}
	forms := elements.edit("presentedForm", fill)
	contents := elements.edit("content", func(content object) bool {
		var attachment object
		if json.Unmarshal(content["attachment"], &attachment) != nil || !fill(attachment) {
			return false
		}
		content["attachment"] = encode(attachment)
		return true
	})
	if !forms && !contents {
		return resource
	}
	elements.dropData(clinical.Contained, copied)
	return encode(elements)
}

// edit changes each object in a list, and reports whether any changed.
func (o object) edit(name string, change func(object) bool) (changed bool) {
	var list []object
	if json.Unmarshal(o[name], &list) != nil {
		return false
	}
	for _, member := range list {
		changed = change(member) || changed
	}
	if changed {
		o[name] = encode(list)
	}
	return changed
}

func (o object) embed(binary Binary) {
	if binary.Data != "" {
		o["data"] = encode(binary.Data)
	}
	if binary.ContentType != "" {
		o["contentType"] = encode(binary.ContentType)
	}
	var extensions List[json.RawMessage]
	_ = json.Unmarshal(o["extension"], &extensions) // Most have none.
	for _, label := range binary.Meta.Security {
		extension := encode(object{"url": encode(inlineLabel), "valueCoding": encode(label)})
		if !slices.ContainsFunc(extensions, func(other json.RawMessage) bool { return bytes.Equal(other, extension) }) {
			extensions = append(extensions, extension)
		}
		o["extension"] = encode(extensions)
	}
}

// dropData leaves the bytes of a contained Binary that was copied in one place only.
func (o object) dropData(contained Contained, copied []string) {
	if copied == nil {
		return
	}
	for i, data := range contained {
		var binary object
		if slices.Contains(copied, string(data)) && json.Unmarshal(data, &binary) == nil {
			delete(binary, "data")
			contained[i] = encode(binary)
		}
	}
	o["contained"] = encode(contained)
}
