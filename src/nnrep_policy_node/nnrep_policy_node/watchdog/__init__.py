"""A second process that commands the ankle while the policy node cannot."""
