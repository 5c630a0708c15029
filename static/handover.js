// Carries a message to a service. Without this, the user presses the button.
document.getElementById("handover")?.submit();
