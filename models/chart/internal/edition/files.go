package edition

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"

	"vestibule/models/chart/document"
	"vestibule/models/chart/internal/gate"
	"vestibule/models/chart/internal/tree"
)

// Detached is the member that Detach puts in the place of an attachment's data.
const Detached = gate.Detached

// FileName names a file by its content.
func FileName(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

func attachments(resource *tree.Node) (found []*tree.Node) {
	for node := range resource.Objects() {
		if node.Is("attachment", "presentedForm", "valueAttachment") || node.Text("resourceType") == "Binary" {
			found = append(found, node)
		}
	}
	return found
}

// Detach takes the attachments' data out of a resource, and returns it by name. Data that is not base64 stays.
func Detach(resource *tree.Node) map[string][]byte {
	files := map[string][]byte{}
	for _, attachment := range attachments(resource) {
		attachment.Remove(Detached)
		data, err := document.DecodeBase64(attachment.Text("data"))
		if err != nil || len(data) == 0 {
			continue
		}
		name := FileName(data)
		files[name] = data
		attachment.Replace("data", tree.Text(Detached, name))
	}
	return files
}

// Files names the files that were detached from a resource.
func Files(resource *tree.Node) (names []string) {
	for _, attachment := range attachments(resource) {
		if name := attachment.Text(Detached); name != "" {
			names = append(names, name)
		}
	}
	return names
}

// Attach reverses Detach. With no files, it leaves attachments that have no data.
func Attach(resource *tree.Node, files map[string][]byte) {
	for _, attachment := range attachments(resource) {
		if data, ok := files[attachment.Text(Detached)]; ok {
			attachment.Replace(Detached, tree.Text("data", base64.StdEncoding.EncodeToString(data)))
		}
		attachment.Remove(Detached)
	}
}
