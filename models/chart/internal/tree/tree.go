// Package tree holds a JSON document so that any part of it can be found, changed or removed, whatever
// its type. The order of members and the digits of numbers stay as they were sent.
package tree

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"slices"
	"strings"
)

type shape int8

const (
	scalar shape = iota
	object
	array
)

// Node is a JSON value. A nil Node is one that is absent: reading it gives nothing.
type Node struct {
	// Name is the node's name in its object. The elements of an array have the array's.
	Name     string
	shape    shape
	literal  []byte
	children []*Node
}

// Parse reads an object. The tree shares data's bytes.
func Parse(data []byte) (*Node, error) {
	if !json.Valid(data) {
		return nil, errors.New("the resource is not valid JSON")
	}
	root := (&parser{data}).value("")
	if root.shape != object {
		return nil, errors.New("the resource is not a JSON object")
	}
	return root, nil
}

// parser splits JSON that is known to be valid, and so also to be of limited depth.
type parser struct{ rest []byte }

func (p *parser) peek() byte {
	p.rest = bytes.TrimLeft(p.rest, " \t\r\n,:")
	return p.rest[0]
}

func (p *parser) take(length int) []byte {
	taken := p.rest[:length]
	p.rest = p.rest[length:]
	return taken
}

func (p *parser) value(name string) *Node {
	switch p.peek() {
	case '{':
		return p.container(&Node{Name: name, shape: object}, '}')
	case '[':
		return p.container(&Node{Name: name, shape: array}, ']')
	case '"':
		return &Node{Name: name, literal: p.quoted()}
	}
	length := bytes.IndexAny(p.rest, " \t\r\n,]}")
	if length < 0 {
		length = len(p.rest)
	}
	return &Node{Name: name, literal: p.take(length)}
}

func (p *parser) container(n *Node, end byte) *Node {
	p.take(1)
	for p.peek() != end {
		name := n.Name
		if n.shape == object {
			name = unquote(p.quoted())
		}
		n.children = append(n.children, p.value(name))
	}
	p.take(1)
	return n
}

func (p *parser) quoted() []byte {
	end := 1
	for p.rest[end] != '"' {
		if p.rest[end] == '\\' {
			end++
		}
		end++
	}
	return p.take(end + 1)
}

func unquote(literal []byte) string {
	if !bytes.Contains(literal, []byte{'\\'}) {
		return string(literal[1 : len(literal)-1])
	}
	var text string
	_ = json.Unmarshal(literal, &text) // It is a valid string.
	return text
}

func quote(text string) []byte {
	literal, _ := json.Marshal(text) // Any string can be written.
	return literal
}

// Text makes a string.
func Text(name, text string) *Node { return &Node{Name: name, literal: quote(text)} }

// Object makes an object.
func Object(name string, members ...*Node) *Node {
	return &Node{Name: name, shape: object, children: members}
}

// Is reports whether the node has one of the names. Like encoding/json, it ignores case.
func (n *Node) Is(names ...string) bool {
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, n.Name) })
}

// IsObject reports whether the node is an object.
func (n *Node) IsObject() bool { return n != nil && n.shape == object }

// All follows a path of names, through any arrays on the way and at its end.
func (n *Node) All(path ...string) (found []*Node) {
	if n == nil {
		return nil
	}
	if n.shape == array {
		for _, element := range n.children {
			found = append(found, element.All(path...)...)
		}
		return found
	}
	if len(path) == 0 {
		return []*Node{n}
	}
	name, rest := path[0], path[1:]
	for _, member := range n.children {
		if strings.EqualFold(member.Name, name) {
			found = append(found, member.All(rest...)...)
		}
	}
	return found
}

// First is the first of All, or nil.
func (n *Node) First(path ...string) *Node {
	if all := n.All(path...); len(all) > 0 {
		return all[0]
	}
	return nil
}

// Text is the string or the number at the end of a path, or "".
func (n *Node) Text(path ...string) string {
	switch found := n.First(path...); {
	case found == nil || found.shape != scalar || found.literal[0] == 'n':
		return ""
	case found.literal[0] == '"':
		return unquote(found.literal)
	default:
		return string(found.literal)
	}
}

// Objects visits every object in the tree, parents first.
func (n *Node) Objects() iter.Seq[*Node] {
	return func(yield func(*Node) bool) { n.visit(yield) }
}

func (n *Node) visit(yield func(*Node) bool) bool {
	if n.shape == object && !yield(n) {
		return false
	}
	for _, child := range n.children {
		if !child.visit(yield) {
			return false
		}
	}
	return true
}

// Set puts a member in an object, in the place of any with its name.
func (n *Node) Set(member *Node) { n.Replace(member.Name, member) }

// Replace puts a member in an object, in the place of those called name.
func (n *Node) Replace(name string, member *Node) {
	place := slices.IndexFunc(n.children, func(child *Node) bool { return child.Is(name) })
	if place < 0 {
		place = len(n.children)
	}
	n.Remove(name)
	n.children = slices.Insert(n.children, place, member)
}

// Append adds an element to the array in an object that has the element's name.
func (n *Node) Append(element *Node) {
	n.Set(&Node{Name: element.Name, shape: array, children: append(n.All(element.Name), element)})
}

// Remove takes members out of an object.
func (n *Node) Remove(names ...string) {
	if n.IsObject() {
		n.children = slices.DeleteFunc(n.children, func(child *Node) bool { return child.Is(names...) })
	}
}

// Keep takes every other member out of an object.
func (n *Node) Keep(names ...string) {
	n.children = slices.DeleteFunc(n.children, func(child *Node) bool { return !child.Is(names...) })
}

// Prune removes every node below n that unwanted picks, and then whatever that has left empty.
func (n *Node) Prune(unwanted func(*Node) bool) {
	n.children = slices.DeleteFunc(n.children, func(child *Node) bool {
		if child.shape != array && unwanted(child) {
			return true
		}
		had := len(child.children)
		child.Prune(unwanted)
		return had > 0 && len(child.children) == 0
	})
}

// Rewrite passes every string through change, except those called by one of the spared names.
func (n *Node) Rewrite(change func(string) string, spared ...string) {
	for _, child := range n.children {
		child.Rewrite(change, spared...)
	}
	if n.shape != scalar || n.literal[0] != '"' || n.Is(spared...) {
		return
	}
	text := unquote(n.literal)
	if changed := change(text); changed != text {
		n.literal = quote(changed)
	}
}

// Clone is a copy that can be changed by itself.
func (n *Node) Clone() *Node {
	clone := *n
	clone.children = make([]*Node, len(n.children))
	for i, child := range n.children {
		clone.children[i] = child.Clone()
	}
	return &clone
}

// JSON writes the tree without spaces.
func (n *Node) JSON() []byte { return n.write(nil, false) }

// Canonical is the same for trees that differ only in the order of members or in how strings are escaped.
func (n *Node) Canonical() []byte { return n.write(nil, true) }

func (n *Node) write(out []byte, canonical bool) []byte {
	switch {
	case n.shape == scalar && canonical && n.literal[0] == '"':
		return append(out, quote(unquote(n.literal))...)
	case n.shape == scalar:
		return append(out, n.literal...)
	}
	brackets, children := "[]", n.children
	if n.shape == object {
		brackets = "{}"
	}
	if n.shape == object && canonical {
		children = slices.SortedStableFunc(slices.Values(children), func(a, b *Node) int { return strings.Compare(a.Name, b.Name) })
	}
	out = append(out, brackets[0])
	for i, child := range children {
		if i > 0 {
			out = append(out, ',')
		}
		if n.shape == object {
			out = append(out, quote(child.Name)...)
			out = append(out, ':')
		}
		out = child.write(out, canonical)
	}
	return append(out, brackets[1])
}
