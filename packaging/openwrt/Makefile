# liblinkq without the readers, and its daemon, for OpenWrt. Copy this folder to package/liblinkq in a build tree that has the packages
# feed, whose Rust toolchain it uses, and run: make package/liblinkq/compile LINKQ_SOURCE=/path/to/linkq
include $(TOPDIR)/rules.mk

PKG_NAME:=liblinkq
PKG_VERSION:=0.1.0
PKG_RELEASE:=1
PKG_LICENSE:=MIT OR Apache-2.0
PKG_LICENSE_FILES:=LICENSE-MIT LICENSE-APACHE
PKG_BUILD_DEPENDS:=rust/host

include $(INCLUDE_DIR)/package.mk
include $(TOPDIR)/feeds/packages/lang/rust/rust-package.mk

define Package/liblinkq
  SECTION:=libs
  CATEGORY:=Libraries
  TITLE:=Loss, delay and buffer size of a network link's queue
  DEPENDS:=$(RUST_ARCH_DEPENDS)
  ABI_VERSION:=0
endef

define Package/linkq-autorate
  SECTION:=net
  CATEGORY:=Network
  TITLE:=Keeps a shaper just below a line whose rate moves
  DEPENDS:=+liblinkq
endef

define Package/linkq-autorate/conffiles
/etc/config/linkq-autorate
endef

define Build/Prepare
	mkdir -p $(PKG_BUILD_DIR)
	$(CP) $(addprefix $(LINKQ_SOURCE)/,build.rs Cargo.toml Cargo.lock LICENSE-MIT LICENSE-APACHE README.md benches daemon include src) $(PKG_BUILD_DIR)
endef

LINKQ_BUILT:=$(PKG_BUILD_DIR)/target/$(RUSTC_TARGET_ARCH)/firmware

define Build/Compile
	cd $(PKG_BUILD_DIR) && $(CARGO_PKG_CONFIG_VARS) cargo rustc --locked --lib --profile firmware --no-default-features \
		--crate-type cdylib --target $(RUSTC_TARGET_ARCH) -- -C link-arg=-Wl,-soname,liblinkq.so.0
	cd $(PKG_BUILD_DIR) && $(TARGET_CC) $(TARGET_CFLAGS) $(TARGET_LDFLAGS) -Iinclude daemon/*.c -o linkq-autorate \
		-L$(LINKQ_BUILT) -llinkq -lm
endef

define Build/InstallDev
	$(INSTALL_DIR) $(1)/usr/include $(1)/usr/lib
	$(INSTALL_DATA) $(PKG_BUILD_DIR)/include/linkq.h $(1)/usr/include
	$(INSTALL_BIN) $(LINKQ_BUILT)/liblinkq.so $(1)/usr/lib/liblinkq.so.0
	$(LN) liblinkq.so.0 $(1)/usr/lib/liblinkq.so
endef

define Package/liblinkq/install
	$(INSTALL_DIR) $(1)/usr/lib $(1)/usr/share/linkq
	$(INSTALL_BIN) $(LINKQ_BUILT)/liblinkq.so $(1)/usr/lib/liblinkq.so.0
	$(INSTALL_DATA) $(PKG_BUILD_DIR)/include/linkq.cdef $(1)/usr/share/linkq
endef

define Package/linkq-autorate/install
	$(INSTALL_DIR) $(1)/usr/sbin $(1)/etc/init.d $(1)/etc/config
	$(INSTALL_BIN) $(PKG_BUILD_DIR)/linkq-autorate $(1)/usr/sbin
	$(INSTALL_BIN) ./files/linkq-autorate.init $(1)/etc/init.d/linkq-autorate
	$(INSTALL_CONF) ./files/linkq-autorate.config $(1)/etc/config/linkq-autorate
endef

$(eval $(call BuildPackage,liblinkq))
$(eval $(call BuildPackage,linkq-autorate))
